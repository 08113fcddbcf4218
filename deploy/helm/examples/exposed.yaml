# Behind an ingress, watched by the Prometheus operator, and scaled on CPU.
existingSecret: north-sea-secrets
autoscaling:
  mode: hpa
ingress:
  host: north-sea.example.com
  tlsSecret: north-sea-tls
networkPolicy:
  apiFrom:
    - namespaceSelector:
        matchExpressions:
          - {key: kubernetes.io/metadata.name, operator: In, values: [ingress, monitoring]}
monitoring:
  enabled: true
  keySecret: north-sea-metrics
  labels:
    release: prometheus
