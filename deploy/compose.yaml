# A trial on one machine: one broker, no TLS, and ports on loopback alone. See docs/deploy.md.
name: plantwin

x-worker: &worker
  image: plantwin
  command: [worker, --data, /var/lib/plantwin, --broker, "kafka:19092", --host, 0.0.0.0]
  environment:
    PLANTWIN_TOKENS_DIR: /var/lib/plantwin-tokens
  depends_on:
    kafka: {condition: service_healthy}
  # A worker ends when its disk or the broker fails, and counts on being started again.
  restart: unless-stopped
  stop_grace_period: 45s
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

services:
  kafka:
    image: apache/kafka:4.1.0
    environment:
      KAFKA_NODE_ID: 1
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_LISTENERS: INSIDE://:19092,HOST://:9092,CONTROLLER://:9093
      KAFKA_ADVERTISED_LISTENERS: INSIDE://kafka:19092,HOST://127.0.0.1:9092
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: INSIDE:PLAINTEXT,HOST:PLAINTEXT,CONTROLLER:PLAINTEXT
      KAFKA_INTER_BROKER_LISTENER_NAME: INSIDE
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@kafka:9093
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: 1
      KAFKA_AUTO_CREATE_TOPICS_ENABLE: "false"
      KAFKA_LOG_DIRS: /var/lib/kafka/data
    ports: ["127.0.0.1:9092:9092"]
    volumes: ["kafka:/var/lib/kafka/data"]
    healthcheck:
      test: [CMD, /opt/kafka/bin/kafka-topics.sh, --bootstrap-server, "kafka:19092", --list]
      interval: 10s
      timeout: 20s
      retries: 12
    restart: unless-stopped

  worker-1:
    <<: *worker
    build: {context: .., dockerfile: deploy/Dockerfile}
    hostname: worker-1
    ports: ["127.0.0.1:8000:8000"]
    volumes: ["worker-1:/var/lib/plantwin", "tokens:/var/lib/plantwin-tokens"]

  worker-2:
    <<: *worker
    pull_policy: never
    hostname: worker-2
    ports: ["127.0.0.1:8001:8000"]
    volumes: ["worker-2:/var/lib/plantwin", "tokens:/var/lib/plantwin-tokens"]

  prometheus:
    image: prom/prometheus:v3.5.0
    ports: ["127.0.0.1:9090:9090"]
    volumes: ["./prometheus:/etc/prometheus:ro", "prometheus:/prometheus"]
    restart: unless-stopped

  grafana:
    image: grafana/grafana:12.1.0
    environment:
      GF_AUTH_ANONYMOUS_ENABLED: "true"
      GF_SECURITY_DISABLE_INITIAL_ADMIN_CREATION: "true"
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/plantwin.json
    ports: ["127.0.0.1:3000:3000"]
    volumes:
      - ./grafana/datasource.yaml:/etc/grafana/provisioning/datasources/prometheus.yaml:ro
      - ./grafana/provider.yaml:/etc/grafana/provisioning/dashboards/plantwin.yaml:ro
      - ./grafana/dashboard.json:/etc/grafana/dashboards/plantwin.json:ro
    restart: unless-stopped

volumes: {kafka: {}, worker-1: {}, worker-2: {}, tokens: {}, prometheus: {}}
