{{- if eq .Values.autoscaling.mode "keda" }}
{{- $farm := include "rotorwatch.farm" . }}
{{- $secret := include "rotorwatch.secret" . }}
{{- $redis := .Values.redis.external }}
{{- $postgres := .Values.postgres.external }}
{{- $redisName := include "rotorwatch.name" (list . "redis") }}
{{- $postgresName := include "rotorwatch.name" (list . "postgres") }}
{{- $hasPassword := or (not $redis.secret) $redis.passwordKey }}
{{- if $hasPassword }}
---
apiVersion: keda.sh/v1alpha1
kind: TriggerAuthentication
metadata: {{- include "rotorwatch.metadata" (list . "redis") | nindent 2 }}
spec:
  secretTargetRef:
    {{- if $redis.secret }}
    - {parameter: password, name: {{ quote $redis.secret }}, key: {{ quote $redis.passwordKey }}}
    {{- with $redis.usernameKey }}
    - {parameter: username, name: {{ quote $redis.secret }}, key: {{ quote . }}}
    {{- end }}
    {{- else }}
    - {parameter: password, name: {{ quote $secret }}, key: redis-password}
    {{- end }}
{{- end }}
---
apiVersion: keda.sh/v1alpha1
kind: TriggerAuthentication
metadata: {{- include "rotorwatch.metadata" (list . "postgres") | nindent 2 }}
spec:
  secretTargetRef:
    {{- if $postgres.secret }}
    - {parameter: connection, name: {{ quote $postgres.secret }}, key: {{ quote $postgres.key }}}
    {{- else }}
    - {parameter: password, name: {{ quote $secret }}, key: postgres-password}
    {{- end }}
{{- range $queue, $own := .Values.workers }}
---
apiVersion: keda.sh/v1alpha1
kind: ScaledObject
metadata: {{- include "rotorwatch.metadata" (list $ $queue) | nindent 2 }}
spec:
  scaleTargetRef:
    name: {{ include "rotorwatch.name" (list $ $queue) }}
  minReplicaCount: {{ $own.replicas }}
  maxReplicaCount: {{ max $own.maxReplicas $own.replicas }}
  cooldownPeriod: {{ int $.Values.autoscaling.idleSeconds }}
  triggers:
    - type: redis
      metadata:
        listName: rotorwatch:{{ $farm }}:{{ $queue }}
        listLength: {{ quote $.Values.autoscaling.tasksPerWorker }}
        {{- if $redis.secret }}
        address: {{ required "KEDA needs redis.external.address, as host:port." $redis.address | quote }}
        databaseIndex: {{ quote $redis.database }}
        enableTLS: {{ quote $redis.tls }}
        {{- else }}
        address: {{ $redisName }}.{{ $.Release.Namespace }}.svc:6379
        {{- end }}
      {{- if $hasPassword }}
      authenticationRef: {name: {{ $redisName }}}
      {{- end }}
    {{- if eq $queue "inference" }}
    # A running task has left the list. This counts it, so that its worker is kept.
    - type: postgresql
      metadata:
        query: >-
          SELECT (SELECT count(*) FROM "{{ $farm }}".steps WHERE finished_at IS NULL
          AND stage IN ('train', 'score', 'score_fleet', 'learn', 'opine'))
          + (SELECT count(*) FROM "{{ $farm }}".trials WHERE finished_at IS NULL)
        targetQueryValue: {{ quote $.Values.autoscaling.tasksPerWorker }}
        {{- if not $postgres.secret }}
        host: {{ $postgresName }}.{{ $.Release.Namespace }}.svc
        port: "5432"
        userName: rotorwatch
        dbName: rotorwatch
        sslmode: disable
        {{- end }}
      authenticationRef: {name: {{ $postgresName }}}
    {{- end }}
{{- end }}
{{- end }}
