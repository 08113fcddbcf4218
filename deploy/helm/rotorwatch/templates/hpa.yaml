{{- $mode := .Values.autoscaling.mode }}
{{- $scaled := dict }}
{{- if eq $mode "hpa" }}{{ $scaled = deepCopy .Values.workers }}{{ end }}
{{- if ne $mode "none" }}{{ $_ := set $scaled "api" .Values.api }}{{ end }}
{{- range $component, $own := $scaled }}
---
apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata: {{- include "rotorwatch.metadata" (list $ $component) | nindent 2 }}
spec:
  scaleTargetRef:
    apiVersion: apps/v1
    kind: Deployment
    name: {{ include "rotorwatch.name" (list $ $component) }}
  minReplicas: {{ max 1 $own.replicas }}
  maxReplicas: {{ max $own.maxReplicas $own.replicas }}
  metrics:
    - type: Resource
      resource:
        name: cpu
        target: {type: Utilization, averageUtilization: {{ $.Values.autoscaling.cpuPercent }}}
{{- end }}
