FROM python:3.11-slim AS build
COPY . /source
RUN python -m venv /opt/closeout \
    && /opt/closeout/bin/pip install --no-cache-dir --constraint /source/constraints.txt /source

FROM python:3.11-slim
RUN useradd --uid 10001 --create-home --home-dir /var/lib/closeout closeout
COPY --from=build /opt/closeout /opt/closeout
ENV PATH=/opt/closeout/bin:$PATH CLOSEOUT_HOME=/var/lib/closeout PYTHONUNBUFFERED=1
USER closeout
WORKDIR /var/lib/closeout
EXPOSE 8000
CMD ["closeout", "serve", "--host", "0.0.0.0", "--port", "8000"]
