{{- if not .Values.existingSecret }}
{{- $held := (lookup "v1" "Secret" .Release.Namespace (include "rotorwatch.secret" .)).data | default dict -}}
apiVersion: v1
kind: Secret
metadata:
  {{- include "rotorwatch.metadata" (list . "secrets") | nindent 2 }}
  annotations:
    # The database's volume outlives the release, so its password must too.
    helm.sh/resource-policy: keep
data:
  {{- range list "admin-key" "postgres-password" "redis-password" }}
  {{ . }}: {{ get $held . | default (randAlphaNum 43 | b64enc) | quote }}
  {{- end }}
{{- end }}
