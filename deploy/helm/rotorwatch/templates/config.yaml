{{- if not (regexMatch "^[a-z][a-z0-9-]{0,38}$" .Release.Name) }}
{{- fail "Name the release with up to 39 lower-case letters, digits and hyphens, a letter first." }}
{{- end -}}
apiVersion: v1
kind: ConfigMap
metadata: {{- include "rotorwatch.metadata" (list . "settings") | nindent 2 }}
data: {{- include "rotorwatch.settings" . | nindent 2 }}
---
apiVersion: v1
kind: ConfigMap
metadata: {{- include "rotorwatch.metadata" (list . "farm") | nindent 2 }}
data:
  farm.yaml: | {{- include "rotorwatch.farmConfig" . | nindent 4 }}
