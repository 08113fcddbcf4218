# Made from the Helm chart by `make manifests`. Change the chart, or patch an overlay.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - api.yaml
  - config.yaml
  - migration.yaml
  - network-policies.yaml
  - postgres.yaml
  - redis.yaml
  - scheduler.yaml
  - workers.yaml
