# This recipe has not been built by its authors.
#   docker build -t pvsupply .
#   docker run --rm -u "$(id -u)" -v "$PWD:/study" pvsupply run rwa.yaml
FROM python:3.11-slim-bookworm
RUN apt-get update && apt-get install -y --no-install-recommends libexpat1 libgomp1 \
    && rm -rf /var/lib/apt/lists/*
COPY envs/requirements.txt /src/envs/
RUN pip install --no-cache-dir --requirement /src/envs/requirements.txt
COPY . /src
RUN pip install --no-cache-dir --no-deps /src && rm -r /src
ENV HOME=/tmp
WORKDIR /study
ENTRYPOINT ["pvsupply"]
