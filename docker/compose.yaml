name: plumbline

x-plumbline: &plumbline
  build: {context: .., dockerfile: docker/Dockerfile}
  init: true
  restart: unless-stopped
  stop_grace_period: 30s
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  volumes: ["data:/data", "./backups:/backups"]
  environment:
    PLUMBLINE_URL: https://${HOST_NAME:?}
    PLUMBLINE_PROXIES: 172.29.83.2
    PLUMBLINE_LOG: json
    DATABASE_URL: postgresql://plumbline:${DATABASE_PASSWORD:?}@postgres/plumbline?connect_timeout=5
    CELERY_BROKER_URL: amqp://plumbline:${BROKER_PASSWORD:?}@rabbitmq/plumbline
    REDIS_URL: redis://:${CACHE_PASSWORD:?}@redis/0
    PLUMBLINE_MAIL_URL: ${PLUMBLINE_MAIL_URL:-}
    PLUMBLINE_MAIL_FROM: ${PLUMBLINE_MAIL_FROM:-}
    PLUMBLINE_FILES_URL: ${PLUMBLINE_FILES_URL:-}
    PLUMBLINE_METRICS_TOKEN: ${PLUMBLINE_METRICS_TOKEN:-}
    PLUMBLINE_PRIVATE_HOSTS: ${PLUMBLINE_PRIVATE_HOSTS:-}
    PLUMBLINE_LANGUAGE: ${PLUMBLINE_LANGUAGE:-}
    PLUMBLINE_IDLE_MINUTES: ${PLUMBLINE_IDLE_MINUTES:-}
    PLUMBLINE_REQUESTS_PER_MINUTE: ${PLUMBLINE_REQUESTS_PER_MINUTE:-}
    PLUMBLINE_OIDC_ISSUER: ${PLUMBLINE_OIDC_ISSUER:-}
    PLUMBLINE_OIDC_CLIENT_ID: ${PLUMBLINE_OIDC_CLIENT_ID:-}
    PLUMBLINE_OIDC_CLIENT_SECRET: ${PLUMBLINE_OIDC_CLIENT_SECRET:-}
    PLUMBLINE_OIDC_NAME: ${PLUMBLINE_OIDC_NAME:-}
  depends_on:
    postgres: {condition: service_healthy}
    rabbitmq: {condition: service_started}
    redis: {condition: service_started}

services:
  web:
    <<: *plumbline
    command: [serve, --only, web, --host, 0.0.0.0]
    deploy: {replicas: 2}
    healthcheck:
      test: [CMD, python, -c, "import urllib.request as u; u.urlopen('http://127.0.0.1:8000/healthz', timeout=5)"]
      interval: 15s
      start_period: 2m

  worker:
    <<: *plumbline
    command: [serve, --only, worker]
    deploy: {replicas: 2}

  beat:
    <<: *plumbline
    command: [serve, --only, beat]

  postgres:
    image: postgres:17
    restart: unless-stopped
    shm_size: 256mb
    environment:
      POSTGRES_PASSWORD: ${DATABASE_ADMIN_PASSWORD:?}
      DATABASE_PASSWORD: ${DATABASE_PASSWORD:?}
    volumes:
      - postgres:/var/lib/postgresql/data
      - ./create-database.sql:/docker-entrypoint-initdb.d/create-database.sql:ro
    healthcheck:
      # By TCP, which answers only once the database has been created.
      test: [CMD, pg_isready, -h, 127.0.0.1]
      interval: 5s
      start_period: 1m

  rabbitmq:
    image: rabbitmq:4.1
    restart: unless-stopped
    # RabbitMQ files its data under the host's name.
    hostname: rabbitmq
    environment:
      RABBITMQ_DEFAULT_USER: plumbline
      RABBITMQ_DEFAULT_PASS: ${BROKER_PASSWORD:?}
      RABBITMQ_DEFAULT_VHOST: plumbline
    volumes: ["rabbitmq:/var/lib/rabbitmq"]

  redis:
    image: redis:7
    restart: unless-stopped
    command: [redis-server, --save, "", --requirepass, "${CACHE_PASSWORD:?}"]

  proxy:
    image: caddy:2
    restart: unless-stopped
    ports: ["80:80", "443:443"]
    environment:
      HOST_NAME: ${HOST_NAME:?}
    volumes: ["./Caddyfile:/etc/caddy/Caddyfile:ro", "proxy:/data"]
    networks:
      default: {ipv4_address: 172.29.83.2}

networks:
  default:
    ipam:
      config: [{subnet: 172.29.83.0/24, ip_range: 172.29.83.128/25, gateway: 172.29.83.1}]

volumes:
  data:
  postgres:
  rabbitmq:
  proxy:
