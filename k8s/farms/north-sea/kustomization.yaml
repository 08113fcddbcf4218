# One farm. For another, copy this folder and change the name in both places.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: north-sea
resources:
  - ../../base
configMapGenerator:
  - name: rotorwatch-settings
    behavior: merge
    literals:
      - ROTORWATCH_NAMESPACE=north-sea  # also the farm's name in the API
  - name: rotorwatch-farm
    behavior: replace
    files:
      - farm.yaml
images:
  - name: rotorwatch
    newName: rotorwatch  # where you pushed the images
