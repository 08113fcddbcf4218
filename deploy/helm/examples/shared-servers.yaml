# Every release may use these same values: each gets its own schema and Redis prefix.
postgres:
  external: {secret: shared-servers, key: postgres-url}
redis:
  external:
    secret: shared-servers
    key: redis-url
    # Only for KEDA.
    address: redis.example.com:6379
    passwordKey: redis-password
