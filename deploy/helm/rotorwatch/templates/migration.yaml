{{- /*
Not a hook: pre-install runs before the bundled PostgreSQL exists, and under --wait post-install
runs only once the pods are ready, which wait for this. A Job cannot be changed, so each revision
or content gets a name of its own.
*/}}
{{- $content := list .Release.Revision .Chart.Version .Chart.AppVersion .Values | toJson | sha256sum | trunc 8 }}
{{- $container := dict "root" . "image" "slim" "resources" .Values.scheduler.resources -}}
apiVersion: batch/v1
kind: Job
metadata:
  name: {{ include "rotorwatch.name" (list . "migrate") }}-{{ $content }}
  labels: {{- include "rotorwatch.selector" (list . "migrate") | nindent 4 }}
spec:
  backoffLimit: 2
  template:
    metadata:
      labels: {{- include "rotorwatch.selector" (list . "migrate") | nindent 8 }}
    spec:
      restartPolicy: Never
      {{- include "rotorwatch.pod" (list . .Values.scheduler 10001 10001) | nindent 6 }}
      {{- include "rotorwatch.volumes" . | nindent 6 }}
        - name: farm
          configMap: {name: {{ include "rotorwatch.name" (list . "farm") }}}
      initContainers:
        - name: upgrade
          {{- $args := list "db" "upgrade" "--wait" }}
          {{- include "rotorwatch.container" (merge (dict "args" $args) $container) | nindent 10 }}
      containers:
        - name: configure
          {{- $args = list "db" "configure" "$(ROTORWATCH_NAMESPACE)" "/etc/rotorwatch/farm.yaml" }}
          {{- $mounts := list (dict "name" "farm" "mountPath" "/etc/rotorwatch") }}
          {{- include "rotorwatch.container" (merge (dict "args" $args "mounts" $mounts) $container) | nindent 10 }}
