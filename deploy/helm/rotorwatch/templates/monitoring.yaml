{{- with .Values.monitoring }}
{{- if .enabled }}
{{- $api := list $ "api" -}}
apiVersion: monitoring.coreos.com/v1
kind: ServiceMonitor
metadata:
  {{- include "rotorwatch.metadata" $api | nindent 2 }}
    {{- with .labels }}{{ toYaml . | nindent 4 }}{{ end }}
spec:
  selector:
    matchLabels: {{- include "rotorwatch.selector" $api | nindent 6 }}
  endpoints:
    - port: http
      path: /metrics
      interval: {{ .interval }}
      {{- with .keySecret }}
      authorization:
        credentials: {name: {{ quote . }}, key: key}
      {{- end }}
---
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata:
  {{- include "rotorwatch.metadata" $api | nindent 2 }}
    {{- with .labels }}{{ toYaml . | nindent 4 }}{{ end }}
spec:
  {{- $own := printf `job="%s",namespace="%s"` (include "rotorwatch.name" $api) $.Release.Namespace }}
  {{- $.Files.Get "files/alert-rules.yaml" | replace `job="rotorwatch"` $own | nindent 2 }}
{{- end }}
{{- end }}
