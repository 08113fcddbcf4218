# Made from the Helm chart by `make manifests`. Change the chart, or patch an overlay.
apiVersion: v1
kind: ConfigMap
metadata:
  name: rotorwatch-settings
  labels:
    app.kubernetes.io/name: rotorwatch
    app.kubernetes.io/instance: "rotorwatch"
    app.kubernetes.io/component: settings
data:
  ROTORWATCH_NAMESPACE: "rotorwatch"
---
apiVersion: v1
kind: ConfigMap
metadata:
  name: rotorwatch-farm
  labels:
    app.kubernetes.io/name: rotorwatch
    app.kubernetes.io/instance: "rotorwatch"
    app.kubernetes.io/component: farm
data:
  farm.yaml: |
    {}
