# No container engine has built this file yet. .ci/check_wheel.py carries out its steps.

FROM python:3.12-slim AS build
WORKDIR /src
COPY requirements.txt .
RUN python -m venv /opt/rfq && /opt/rfq/bin/pip install --no-cache-dir -r requirements.txt
COPY pyproject.toml README.md LICENSE app.py ./
COPY .streamlit .streamlit
COPY pages pages
COPY rfq_core rfq_core
RUN /opt/rfq/bin/pip install --no-cache-dir --no-deps .

FROM python:3.12-slim
RUN useradd --create-home --uid 10001 rfq
COPY --from=build /opt/rfq /opt/rfq
ENV PATH=/opt/rfq/bin:$PATH
USER rfq
WORKDIR /home/rfq
EXPOSE 8501
HEALTHCHECK --interval=30s --timeout=5s --start-period=30s \
    CMD ["python", "-c", "import urllib.request; urllib.request.urlopen('http://127.0.0.1:8501/_stcore/health', timeout=4)"]
CMD ["rfq", "--address", "0.0.0.0", "--port", "8501", "--no-browser"]
