package dev.enlist.spring;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.enlist.sql.Database;
import dev.enlist.tx.ReplicaRouter;
import dev.enlist.tx.Transaction;
import dev.enlist.tx.TransactionAbortedException;
import dev.enlist.tx.TransactionListener;
import dev.enlist.tx.TransactionScope;
import io.micrometer.core.instrument.MeterRegistry;
import io.micrometer.core.instrument.Tag;
import io.micrometer.core.instrument.Timer;
import io.micrometer.observation.Observation;
import io.micrometer.observation.ObservationHandler;
import io.micrometer.observation.ObservationRegistry;
import io.micrometer.observation.transport.Kind;
import io.micrometer.observation.transport.SenderContext;
import io.r2dbc.spi.ConnectionFactory;
import io.r2dbc.spi.ConnectionFactoryOptions;
import io.r2dbc.spi.Result;
import java.net.URI;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.TimeUnit;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import org.springframework.boot.autoconfigure.ImportAutoConfiguration;
import org.springframework.boot.micrometer.metrics.autoconfigure.CompositeMeterRegistryAutoConfiguration;
import org.springframework.boot.micrometer.metrics.autoconfigure.MetricsAutoConfiguration;
import org.springframework.boot.micrometer.metrics.autoconfigure.export.simple.SimpleMetricsExportAutoConfiguration;
import org.springframework.boot.micrometer.observation.autoconfigure.ObservationAutoConfiguration;
import org.springframework.boot.r2dbc.ConnectionFactoryBuilder;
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

    /** For each statement so far, the values of those attributes, with a dash for one that is missing. */
    private List<String> statements(String... attributes) {
        return stopped().stream()
                .filter(span -> span.getName().equals("enlist.statement"))
                .map(span -> Stream.of(attributes)
                        .map(span::getHighCardinalityKeyValue)
                        .map(attribute -> attribute == null ? "-" : attribute.getValue())
                        .collect(Collectors.joining(", ")))
                .toList();
    }

    @Test
    void beneathBootsProxyOurSpansStandInForItsOwn() {
        set("enlist.database.beneath-wrappers=true");
        start(Recorder.class, LikeSpringTest.Observed.class);

        await(bean(Database.class)
                .sql("select generate_series(1, 3)")
                .mapTo(Integer.class)
                .list());
        await(methods().required(insert(1)));

        assertThat(statements("db.system.name", "db.operation.name", "db.response.returned_rows"))
                .containsExactly("postgresql, SELECT, 3", "postgresql, INSERT, 1");
        assertThat(stopped()).noneMatch(span -> span.getName().equals("r2dbc.query"));
    }

    @Test
    void aStatementsSpanIsAClientsCallOnItsServer() {
        start(Recorder.class);
        ConnectionFactoryOptions url = ConnectionFactoryOptions.parse(db.r2dbcUrl());
        Object host = url.getValue(ConnectionFactoryOptions.HOST);
        Object port = url.getValue(ConnectionFactoryOptions.PORT);
        Object name = url.getValue(ConnectionFactoryOptions.DATABASE);

        await(bean(Database.class).sql("select 1").update().then(methods().required(insert(1))));

        assertThat(statements("db.system.name", "server.address", "server.port", "db.namespace"))
                .hasSize(2)
                .containsOnly("postgresql, " + host + ", " + port + ", " + name);
        assertThat(statements("thread.name")).startsWith(Thread.currentThread().getName());
        assertThat(stopped().get(0)).isInstanceOfSatisfying(SenderContext.class, span -> {
            assertThat(span.getKind()).isEqualTo(Kind.CLIENT);
            assertThat(span.getRemoteServiceName()).isEqualTo("PostgreSQL");
            assertThat(URI.create(span.getRemoteServiceAddress()))
                    .hasHost((String) host)
                    .hasPort((Integer) port);
        });
        assertThat(timer("enlist.statement").getId().getTags())
                .map(Tag::getKey)
                .containsExactlyInAnyOrder("operation", "failure", "error");
    }

    @Test
    void noServerIsNamedWhereAStandbyMayAnswer() {
        ConnectionFactory primary =
                ConnectionFactoryBuilder.withUrl(db.r2dbcUrl()).build();
        ConnectionFactory replicated = ReplicaRouter.of(primary, db.pool(1));
        start(context -> context.registerBean(ConnectionFactory.class, () -> replicated), Recorder.class);

        await(methods().required(insert(1)));

        assertThat(statements("db.system.name", "server.address", "server.port"))
                .containsExactly("postgresql, -, -");
    }

    @ParameterizedTest
    @ValueSource(booleans = {false, true})
    void aSpanCountsRowsAndStatements(boolean portable) {
        set("enlist.database.portable=" + portable);
        start(Recorder.class);
        Database database = bean(Database.class);

        await(database.sql("/* three */ insert into item values (1), (2), (3)").update());
        await(database.sql("select id from item").mapTo(Integer.class).list());
        await(database.sql("delete from item where id = 0").update());
        await(database.batch(database.sql("insert into item values (4)"), database.sql("delete from item"))
                .execute());

        assertThat(statements("db.operation.name", "db.response.returned_rows", "db.operation.batch.size"))
                .containsExactly("INSERT, 3, -", "SELECT, 3, -", "DELETE, 0, -", "BATCH, 5, 2");

        stopped().clear();
        await(methods()
                .required(database.sql("select generate_series(1, 5000)").mapTo(Integer.class).stream()
                        .then()));
        assertThat(statements("db.response.returned_rows").stream()
                        .mapToInt(Integer::parseInt)
                        .sum())
                .isEqualTo(5000);
    }

    @Test
    void anotherClientsSpanCountsThemToo() {
        start(Recorder.class);
        Flux<Long> twoBindings = client().inConnectionMany(connection -> Flux.from(connection
                        .createStatement("insert into item values ($1)")
                        .bind(0, 2)
                        .add()
                        .bind(0, 3)
                        .execute())
                .flatMap(Result::getRowsUpdated));
        Flux<Long> twoTexts = client().inConnectionMany(connection -> Flux.from(connection
                        .createBatch()
                        .add("insert into item values (4)")
                        .add("delete from item")
                        .execute())
                .flatMap(Result::getRowsUpdated));

        await(methods()
                .required(insert(1)
                        .thenMany(twoBindings)
                        .thenMany(client().sql("select id from item").fetch().all())
                        .thenMany(twoTexts)
                        .then()));

        assertThat(statements("db.operation.name", "db.response.returned_rows", "db.operation.batch.size"))
                .containsExactly("INSERT, 1, -", "BATCH INSERT, 2, 2", "SELECT, 3, -", "BATCH, 5, 2");
    }

    @Test
    void aFailedStatementsSpanHasItsOwnStatus() {
        start(Recorder.class);

        await(methods()
                .required(insert(1).then(insert(1).onErrorComplete()).then(insert(2)))
                .onErrorComplete());

        assertThat(statements("db.response.status_code", "error.type", "db.response.returned_rows"))
                .containsExactly(
                        "-, -, 1", "23505, 23505, -", "-, " + TransactionAbortedException.class.getName() + ", -");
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
