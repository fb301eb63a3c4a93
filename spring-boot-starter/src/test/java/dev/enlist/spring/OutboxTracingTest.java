package dev.enlist.spring;

import static org.assertj.core.api.Assertions.assertThat;

import brave.Tracing;
import brave.handler.MutableSpan;
import brave.handler.SpanHandler;
import dev.enlist.outbox.Delivery;
import dev.enlist.outbox.Outbox;
import dev.enlist.sql.Database;
import dev.enlist.tx.Transaction;
import dev.enlist.tx.TransactionListener;
import io.micrometer.core.instrument.MeterRegistry;
import io.micrometer.observation.Observation;
import io.micrometer.observation.ObservationHandler;
import io.micrometer.observation.ObservationRegistry;
import io.micrometer.tracing.Tracer;
import io.micrometer.tracing.brave.bridge.BraveCurrentTraceContext;
import io.micrometer.tracing.brave.bridge.BraveTracer;
import io.micrometer.tracing.otel.bridge.OtelCurrentTraceContext;
import io.micrometer.tracing.otel.bridge.OtelTracer;
import io.opentelemetry.api.trace.SpanContext;
import io.opentelemetry.api.trace.SpanKind;
import io.opentelemetry.api.trace.StatusCode;
import io.opentelemetry.sdk.common.CompletableResultCode;
import io.opentelemetry.sdk.trace.SdkTracerProvider;
import io.opentelemetry.sdk.trace.data.SpanData;
import io.opentelemetry.sdk.trace.export.SimpleSpanProcessor;
import io.opentelemetry.sdk.trace.export.SpanExporter;
import java.time.Duration;
import java.util.Collection;
import java.util.Comparator;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import org.springframework.boot.autoconfigure.ImportAutoConfiguration;
import org.springframework.boot.micrometer.tracing.autoconfigure.MicrometerTracingAutoConfiguration;
import org.springframework.context.annotation.AnnotationConfigApplicationContext;
import org.springframework.r2dbc.core.DatabaseClient;
import reactor.core.publisher.Hooks;
import reactor.core.publisher.Mono;

/** The outbox's spans, as OpenTelemetry's SDK and Brave export them. */
class OutboxTracingTest extends WithOutbox {

    private final List<SpanData> spans = new CopyOnWriteArrayList<>();

    @ImportAutoConfiguration(MicrometerTracingAutoConfiguration.class)
    static class Handlers {

        private final DatabaseClient client;
        private volatile boolean waiting;

        Handlers(DatabaseClient client) {
            this.client = client;
        }

        /** Its transaction has the name of the worker's own. */
        @OutboxHandler("round")
        public Mono<Integer> round(int id) {
            return insert(client, id);
        }

        @OutboxHandler("flaky")
        public Mono<Void> flaky(String payload, Delivery delivery) {
            waiting = delivery.attempt() > 1;
            return waiting ? Mono.never() : Mono.error(new IllegalStateException(payload));
        }
    }

    private Tracer openTelemetry() {
        SpanExporter exporter = new SpanExporter() {
            @Override
            public CompletableResultCode export(Collection<SpanData> ended) {
                spans.addAll(ended);
                return flush();
            }

            @Override
            public CompletableResultCode flush() {
                return CompletableResultCode.ofSuccess();
            }

            @Override
            public CompletableResultCode shutdown() {
                return flush();
            }
        };
        SdkTracerProvider sdk = SdkTracerProvider.builder()
                .addSpanProcessor(SimpleSpanProcessor.create(exporter))
                .build();
        return new OtelTracer(sdk.get("test"), new OtelCurrentTraceContext(), event -> {});
    }

    private void startTraced(Tracer tracer, Consumer<AnnotationConfigApplicationContext> more) {
        startWithOutbox(
                more.andThen(context -> context.registerBean(Tracer.class, () -> tracer)),
                Handlers.class,
                ObservationTest.Recorder.class);
    }

    private List<SpanData> named(String name) {
        return spans.stream().filter(span -> span.getName().equals(name)).toList();
    }

    private SpanData span(String name) {
        db.await("the span " + name, () -> !named(name).isEmpty());
        assertThat(named(name)).hasSize(1);
        return named(name).get(0);
    }

    private static void assertLinks(SpanData handler, SpanData sender) {
        assertThat(handler.getLinks()).hasSize(1);
        SpanContext linked = handler.getLinks().get(0).getSpanContext();
        assertThat(linked.getTraceId()).isEqualTo(sender.getTraceId());
        assertThat(linked.getSpanId()).isEqualTo(sender.getSpanId());
        assertThat(linked.isSampled()).isTrue();
        assertThat(handler.getParentSpanContext().isValid()).isFalse();
    }

    @ParameterizedTest
    @ValueSource(strings = {"plain", "own bean", "propagation"})
    void theHandlersSpanLinksToTheSendersAndHasItsWorkBeneathIt(String variant) {
        if (variant.equals("propagation")) {
            Hooks.enableAutomaticContextPropagation();
        }
        try {
            startTraced(openTelemetry(), context -> {
                if (variant.equals("own bean")) {
                    context.registerBean(Outbox.class, () -> Outbox.of(bean(Database.class)));
                }
            });

            await(methods().required(methods().nested(send("round", 1))));

            SpanData handler = span("process round");
            assertLinks(handler, span("transaction Methods.required"));
            assertThat(handler.getKind()).isEqualTo(SpanKind.CONSUMER);
            SpanData transaction = span("transaction outbox round");
            assertThat(transaction.getParentSpanId()).isEqualTo(handler.getSpanId());
            assertThat(named("insert"))
                    .filteredOn(span -> span.getTraceId().equals(handler.getTraceId()))
                    .extracting(SpanData::getParentSpanId)
                    .containsExactly(transaction.getSpanId());
        } finally {
            Hooks.disableAutomaticContextPropagation();
        }
    }

    private void sendInRequest(Mono<Void> send) {
        Observation request = Observation.start("request", bean(ObservationRegistry.class));
        await(send.contextWrite(context -> context.put("micrometer.observation", request)));
        request.stop();
    }

    @Test
    void theStoredTextIsATraceparentAndAnyOtherGivesNoLink() {
        startTraced(openTelemetry(), context -> {});

        sendInRequest(bean(Outbox.class)
                .message("round", 1)
                .after(Duration.ofHours(1))
                .send());

        SpanData request = span("request");
        assertThat(db.queryList("select trace from enlist_outbox", String.class))
                .containsExactly("00-" + request.getTraceId() + "-" + request.getSpanId() + "-01");
        db.execute("update enlist_outbox set trace = 'nonsense', ready_at = now(), due_at = now()");
        assertThat(span("process round").getLinks()).isEmpty();
        assertThat(ids()).containsExactly(1);
    }

    @Test
    void eachAttemptHasASpanThatEndsAsItDoes() {
        set("enlist.outbox.first-backoff=1ms", "enlist.outbox.shutdown-grace=0");
        startTraced(openTelemetry(), context -> {});

        sendInRequest(send("flaky", "secret"));
        db.await("the second attempt", () -> bean(Handlers.class).waiting);
        application.stop();

        List<SpanData> attempts = named("process flaky");
        assertThat(attempts).hasSize(2).allSatisfy(attempt -> assertLinks(attempt, span("request")));
        assertThat(attempts.get(0).getStatus().getStatusCode()).isEqualTo(StatusCode.ERROR);
        assertThat(attempts.toString()).doesNotContain("secret");
        for (String failure : List.of("application", "cancelled")) {
            assertThat(bean(MeterRegistry.class)
                            .get("enlist.outbox.attempt")
                            .tags("topic", "flaky", "failure", failure)
                            .timer()
                            .count())
                    .isOne();
        }
    }

    @Test
    void braveShowsTheLinkAsTags() {
        List<MutableSpan> ended = new CopyOnWriteArrayList<>();
        SpanHandler collector = new SpanHandler() {
            @Override
            public boolean end(brave.propagation.TraceContext context, MutableSpan span, Cause cause) {
                return !span.name().matches("request|process round") || ended.add(span);
            }
        };
        try (Tracing brave = Tracing.newBuilder().addSpanHandler(collector).build()) {
            startTraced(
                    new BraveTracer(brave.tracer(), new BraveCurrentTraceContext(brave.currentTraceContext())),
                    context -> {});

            sendInRequest(send("round", 1));

            db.await("both spans", () -> ended.size() == 2);
            ended.sort(Comparator.comparing(MutableSpan::name));
            assertThat(ended.get(0).parentId()).isNull();
            assertThat(ended.get(0).tags())
                    .containsEntry("links[0].traceId", ended.get(1).traceId())
                    .containsEntry("links[0].spanId", ended.get(1).id());
        }
    }

    @ParameterizedTest
    @ValueSource(booleans = {false, true})
    void pollingMakesNoSpansAndIsNotTimed(boolean beneathBootsProxy) {
        await(fromOutside().initialize());
        set("enlist.outbox.create-tables=false", "enlist.outbox.lease=120ms");
        List<String> polls = new CopyOnWriteArrayList<>();
        TransactionListener counting = new TransactionListener() {
            @Override
            public void onStatement(
                    @Nullable Transaction transaction, String sql, Duration took, @Nullable Throwable failure) {
                polls.add(transaction.name());
            }
        };
        set("enlist.database.beneath-wrappers=" + beneathBootsProxy);

        startTraced(openTelemetry(), context -> {
            context.registerBean(TransactionListener.class, () -> counting);
            if (beneathBootsProxy) {
                context.register(LikeSpringTest.Observed.class);
            }
        });

        db.await("polls", () -> polls.size() > 5 && polls.containsAll(List.of("outbox round", "outbox backlog")));
        application.stop();
        assertThat(spans).isEmpty();
        assertThat(bean(MeterRegistry.class).find("enlist.statement").timers()).isEmpty();
        assertThat(bean(MeterRegistry.class).find("enlist.transaction").timers())
                .isEmpty();
    }

    @ParameterizedTest
    @ValueSource(booleans = {false, true})
    void aFailingObservationHandlerDoesNotFailTheAttempt(boolean atStart) {
        set("enlist.outbox.max-attempts=1");
        startTraced(openTelemetry(), context -> {});
        bean(ObservationRegistry.class).observationConfig().observationHandler(new ObservationHandler<>() {
            @Override
            public boolean supportsContext(Observation.Context context) {
                return context.getName().equals("enlist.outbox.attempt");
            }

            @Override
            public void onStart(Observation.Context context) {
                if (atStart) {
                    throw new Boom();
                }
            }

            @Override
            public void onStop(Observation.Context context) {
                throw new Boom();
            }
        });

        await(send("round", 1));

        awaitAllHandled();
        application.stop();
        assertThat(ids()).containsExactly(1);
        assertThat(log).singleElement().asString().contains("An observation handler failed");
    }
}
