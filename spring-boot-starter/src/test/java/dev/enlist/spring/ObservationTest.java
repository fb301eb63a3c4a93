package dev.enlist.spring;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.enlist.sql.Database;
import dev.enlist.tx.Transaction;
import dev.enlist.tx.TransactionListener;
import dev.enlist.tx.TransactionScope;
import io.micrometer.core.instrument.MeterRegistry;
import io.micrometer.core.instrument.Timer;
import io.micrometer.observation.Observation;
import io.micrometer.observation.ObservationHandler;
import io.micrometer.observation.ObservationRegistry;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.TimeUnit;
import org.junit.jupiter.api.Test;
import org.springframework.boot.autoconfigure.ImportAutoConfiguration;
import org.springframework.boot.micrometer.metrics.autoconfigure.CompositeMeterRegistryAutoConfiguration;
import org.springframework.boot.micrometer.metrics.autoconfigure.MetricsAutoConfiguration;
import org.springframework.boot.micrometer.metrics.autoconfigure.export.simple.SimpleMetricsExportAutoConfiguration;
import org.springframework.boot.micrometer.observation.autoconfigure.ObservationAutoConfiguration;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;
import reactor.util.context.Context;
import reactor.util.retry.Retry;

class ObservationTest extends InApplication {

    @ImportAutoConfiguration({
        ObservationAutoConfiguration.class,
        MetricsAutoConfiguration.class,
        CompositeMeterRegistryAutoConfiguration.class,
        SimpleMetricsExportAutoConfiguration.class
    })
    static class Recorder implements ObservationHandler<Observation.Context> {

        final List<Observation.Context> stopped = new CopyOnWriteArrayList<>();

        @Override
        public boolean supportsContext(Observation.Context context) {
            return true;
        }

        @Override
        public void onStop(Observation.Context context) {
            stopped.add(context);
        }
    }

    private Timer timer(String name, String... tags) {
        return bean(MeterRegistry.class).get(name).tags(tags).timer();
    }

    private List<Observation.Context> stopped() {
        return bean(Recorder.class).stopped;
    }

    @Test
    void transactionsAndStatementsAreTimedByOutcome() {
        start(Recorder.class);
        await(methods().required(insert(1)));
        await(methods().required(insert(1)).onErrorComplete());
        await(methods().required(boom()).onErrorComplete());
        methods().required(Mono.never()).subscribe().dispose();
        await(bean(Database.class).sql(" SELECT pg_sleep(0.1)").update());

        for (String end : List.of(
                "committed none", "rolled_back unique_violation", "rolled_back application", "rolled_back cancelled")) {
            String[] tags = end.split(" ");
            assertThat(timer("enlist.transaction", "name", "Methods.required", "outcome", tags[0], "failure", tags[1])
                            .count())
                    .as(end)
                    .isOne();
        }
        assertThat(timer("enlist.statement", "operation", "insert", "failure", "none")
                        .count())
                .isOne();
        assertThat(timer("enlist.statement", "operation", "insert", "failure", "unique_violation")
                        .count())
                .isOne();
        assertThat(timer("enlist.statement", "operation", "select").totalTime(TimeUnit.MILLISECONDS))
                .isGreaterThanOrEqualTo(100);
    }

    @Test
    void retriesAreCounted() {
        start(Recorder.class);
        Mono<Integer> third = Transaction.current().flatMap(it -> it.attempt() < 3 ? boom() : insert(1));
        await(bean(TransactionScope.class).named("order").retry(Retry.max(5)).run(third));
        assertThat(bean(MeterRegistry.class)
                        .get("enlist.transaction.retry")
                        .tag("name", "order")
                        .counter()
                        .count())
                .isEqualTo(2);
    }

    @Test
    void observationsNestUnderTheCallers() {
        start(Recorder.class);
        Observation request = Observation.start("request", bean(ObservationRegistry.class));
        Observation step = Observation.start("step", bean(ObservationRegistry.class));
        Mono<Integer> inStep = insert(2).contextWrite(Context.of("micrometer.observation", step));
        await(methods()
                .required(methods().nested(insert(1)).then(inStep))
                .then(bean(Database.class).sql("delete from item").update())
                .contextWrite(Context.of("micrometer.observation", request)));
        assertThat(stopped())
                .map(it -> it.getContextualName() + " in "
                        + it.getParentObservation().getContextView().getName())
                .containsExactly(
                        "insert in enlist.transaction",
                        "insert in step",
                        "transaction Methods.required in request",
                        "delete in request");
    }

    @Test
    void aValueThatTheServerQuotesIsNotExported() {
        start(Recorder.class);
        Mono<Void> refused = client().sql("select cast(:value as text)::int")
                .bind("value", "hunter2")
                .then();
        assertThatThrownBy(() -> await(methods().required(refused))).rootCause().hasMessageContaining("hunter2");
        assertThat(stopped()).hasSize(2).allSatisfy(context -> {
            assertThat(context.getAllKeyValues().toString()).doesNotContain("hunter2");
            assertThat(context.getError())
                    .hasNoCause()
                    .hasMessageContaining("22P02")
                    .hasMessageNotContaining("hunter2");
        });
        assertThat(stopped().get(0).getHighCardinalityKeyValue("db.query.text").getValue())
                .isEqualTo("select cast($1 as text)::int");
    }

    @Test
    void namesAreBoundedAndSqlCanBeLeftOut() {
        set("enlist.observations.include-sql=false");
        start(Recorder.class);
        TransactionScope scope = bean(TransactionScope.class);
        await(Flux.range(0, 600)
                .concatMap(id -> scope.named("order " + id).run(Mono.just(id)))
                .then());
        assertThat(bean(MeterRegistry.class).get("enlist.transaction").timers()).hasSize(501);
        assertThat(timer("enlist.transaction", "name", "other").count()).isEqualTo(100);
        await(scope.run(insert(1)));
        assertThat(stopped()).allMatch(it -> it.getHighCardinalityKeyValue("db.query.text") == null);
    }

    @Test
    void theApplicationsListenersHearBesideTheObserver() {
        List<String> heard = new CopyOnWriteArrayList<>();
        TransactionListener listener = new TransactionListener() {
            @Override
            public void onStatement(Transaction transaction, String sql, Duration duration, Throwable failure) {
                heard.add(sql);
            }
        };
        start(context -> context.registerBean(TransactionListener.class, () -> listener), Recorder.class);
        Database database = bean(Database.class);
        await(database.sql("select 1")
                .update()
                .then(methods().required(database.sql("select 2").update())));
        assertThat(heard).containsExactly("select 1", "select 2");
        assertThat(timer("enlist.statement").count()).isEqualTo(2);
    }
}
