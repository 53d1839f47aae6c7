# Build from the repository's root: docker build -f deploy/Dockerfile -t slurrywatch .
FROM python:3.11-slim AS build
WORKDIR /src
COPY pyproject.toml constraints.txt README.md ./
COPY analytics analytics
COPY collector collector
COPY slurrywatch slurrywatch
RUN python -m venv /opt/slurrywatch && /opt/slurrywatch/bin/pip install --no-cache-dir -c constraints.txt .

FROM python:3.11-slim
COPY --from=build /opt/slurrywatch /opt/slurrywatch
COPY deploy/healthcheck.py /opt/slurrywatch/healthcheck.py
RUN useradd --uid 10001 --no-create-home slurrywatch && install -d -o slurrywatch /var/lib/slurrywatch
ENV PATH=/opt/slurrywatch/bin:$PATH
USER 10001
VOLUME /var/lib/slurrywatch
EXPOSE 8400
HEALTHCHECK --interval=30s --timeout=10s --start-period=60s CMD ["python", "/opt/slurrywatch/healthcheck.py"]
ENTRYPOINT ["slurrywatch"]
CMD ["run", "/etc/slurrywatch/plant.yaml"]
