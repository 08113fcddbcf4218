# Targets: slim (no torch), and cpu and cuda for the inference worker. `make images` builds them.

FROM python:3.11.16-slim-bookworm AS python

FROM python AS slim-packages
WORKDIR /src
COPY pyproject.toml constraints.txt deploy/requirements.py ./
RUN python -m venv /opt/venv \
    && python requirements.py slim > slim.txt \
    && python requirements.py inference > inference.txt \
    && /opt/venv/bin/pip install --no-cache-dir -c constraints.txt -r slim.txt

FROM slim-packages AS cpu-packages
# An index with the CPU build, asked for torch alone. Without one the image works, but is large.
ARG TORCH_INDEX=
# constraints.txt pins the version.
# hadolint ignore=DL3013
RUN /opt/venv/bin/pip install --no-cache-dir -c constraints.txt --no-deps \
        ${TORCH_INDEX:+--index-url "$TORCH_INDEX"} torch \
    && /opt/venv/bin/pip install --no-cache-dir -c constraints.txt -r inference.txt

# On Linux, the usual build of torch brings the CUDA libraries with it.
FROM slim-packages AS cuda-packages
RUN /opt/venv/bin/pip install --no-cache-dir -c constraints.txt -r inference.txt

# A layer of its own, so that a change of code moves no large one.
FROM python AS application
WORKDIR /src
COPY pyproject.toml README.md LICENSE ./
COPY shared shared
COPY services services
RUN python -m venv --without-pip /opt/venv \
    && python -m pip --python /opt/venv/bin/python install --no-cache-dir --no-deps .

FROM python AS runtime
# LightGBM needs libgomp. Without tini, a process that is still starting would ignore SIGTERM.
# Debian withdraws superseded versions, so a pin would break the build.
# hadolint ignore=DL3008
RUN apt-get update \
    && apt-get install -y --no-install-recommends libgomp1 tini \
    && rm -rf /var/lib/apt/lists/* \
    && useradd --uid 10001 --user-group --no-log-init --home-dir /tmp rotorwatch
ENV PATH=/opt/venv/bin:$PATH PYTHONUNBUFFERED=1
USER 10001:10001
WORKDIR /tmp
EXPOSE 8000
ENTRYPOINT ["tini", "--", "rotorwatch"]
CMD ["--help"]

FROM runtime AS cuda
ENV NVIDIA_DRIVER_CAPABILITIES=compute,utility
COPY --from=cuda-packages /opt/venv /opt/venv
COPY --from=application /opt/venv /opt/venv

FROM runtime AS cpu
COPY --from=cpu-packages /opt/venv /opt/venv
COPY --from=application /opt/venv /opt/venv

FROM runtime AS slim
COPY --from=slim-packages /opt/venv /opt/venv
COPY --from=application /opt/venv /opt/venv
