package dev.enlist.spring;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.enlist.retry.RetriesExhaustedException;
import dev.enlist.retry.RetryPolicy;
import dev.enlist.sql.Database;
import dev.enlist.tx.ScopeViolationException;
import dev.enlist.tx.TransactionScope;
import io.micrometer.core.instrument.FunctionTimer;
import io.micrometer.core.instrument.Gauge;
import io.micrometer.core.instrument.MeterRegistry;
import io.r2dbc.pool.ConnectionPool;
import io.r2dbc.proxy.ProxyConnectionFactory;
import io.r2dbc.spi.ConnectionFactory;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import java.util.regex.Pattern;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;
import org.springframework.boot.autoconfigure.EnableAutoConfiguration;
import org.springframework.boot.health.contributor.ReactiveHealthIndicator;
import org.springframework.boot.health.contributor.Status;
import org.springframework.boot.json.JsonParserFactory;
import org.springframework.context.annotation.PropertySource;
import org.springframework.transaction.ReactiveTransactionManager;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;
import reactor.core.publisher.Sinks;

class AutoConfigurationTest extends InApplication {

    @EnableAutoConfiguration
    @PropertySource("classpath:application.properties")
    static class Everything {}

    @Test
    void bootsHealthMetricsAndScriptsStillSeeThePool(@TempDir Path folder) throws IOException {
        Path script = Files.writeString(folder.resolve("data.sql"), "insert into item values (1);");
        set("spring.sql.init.mode=always", "spring.sql.init.data-locations=file:" + script);
        poolOf(3);
        start(Everything.class);
        assertThat(ids()).containsExactly(1);
        var health = application.getBean("r2dbcHealthContributor", ReactiveHealthIndicator.class);
        assertThat(await(health.health()).getStatus()).isEqualTo(Status.UP);
        assertThat(bean(MeterRegistry.class).get("r2dbc.pool.max.allocated").gauges())
                .singleElement()
                .satisfies(gauge -> assertThat(gauge.value()).isEqualTo(3));
        assertThat(application.getBeanNamesForType(ReactiveTransactionManager.class))
                .containsExactly("connectionFactoryTransactionManager");

        ConnectionPool pool = bean(ConnectionPool.class);
        application.close();
        assertThat(pool.isDisposed()).isTrue();
    }

    @Test
    void theWaitersForThePoolAndTheirWaitArePublished() {
        poolOf(1);
        start(Everything.class);
        MeterRegistry meters = bean(MeterRegistry.class);
        Gauge waiters = meters.get("enlist.pool.waiters")
                .tag("name", "connectionFactory")
                .gauge();
        FunctionTimer wait = meters.get("enlist.pool.wait").functionTimer();
        Sinks.Empty<Void> end = Sinks.empty();

        CompletableFuture<Void> all = Flux.range(1, 4)
                .flatMap(id -> methods().required(insert(id).then(end.asMono())))
                .then()
                .toFuture();
        db.await("three waiters", () -> waiters.value() == 3);
        double before = wait.count();
        end.emitEmpty(Sinks.EmitFailureHandler.FAIL_FAST);
        await(Mono.fromFuture(all));

        assertThat(waiters.value()).isZero();
        assertThat(wait.count()).isEqualTo(before + 3);
        assertThat(wait.totalTime(TimeUnit.NANOSECONDS)).isPositive();
    }

    @Test
    void aPoolFromTheUrlIsEnlistedAndDisposed() {
        set("spring.r2dbc.url=" + db.r2dbcUrl().replace("r2dbc:", "r2dbc:pool:"));
        start();
        assertThatThrownBy(() -> await(methods().required(insert(1).then(boom()))))
                .isInstanceOf(Boom.class);
        assertThat(ids()).isEmpty();
        ConnectionPool pool = (ConnectionPool) bean(ConnectionFactory.class);
        db.assertClean();
        application.close();
        assertThat(pool.isDisposed()).isTrue();
    }

    @Test
    void theDatabaseBeanPipelinesThroughBootsWrappers() {
        set("spring.r2dbc.url="
                + db.r2dbcUrl().replaceFirst(":\\d+/", ":" + db.relay().port() + "/"));
        poolOf(1);
        start();
        assertThat(roundTripsOfABatch()).isOne();
        application.close();
        set("enlist.database.portable=true");
        start();
        assertThat(roundTripsOfABatch()).isGreaterThan(2);
    }

    @ParameterizedTest
    @CsvSource({
        "enlist.database.portable=false, false, true",
        "enlist.clients.portable=true, false, false",
        "enlist.database.portable=true, false, false",
        "enlist.database.portable=false, true, false",
        "enlist.database.beneath-wrappers=true, true, true"
    })
    void otherClientsArePipelinedUnlessAPropertyOrAWrapperStopsIt(String property, boolean wrapped, boolean pipelined) {
        set(property);
        ConnectionFactory pool =
                wrapped ? ProxyConnectionFactory.builder(db.relayedPool(1)).build() : db.relayedPool(1);
        start(context -> context.registerBean(ConnectionFactory.class, () -> pool));
        await(methods().required(insert(1)));

        db.relay().resetRoundTrips();
        await(methods().required(insert(2)));

        assertThat(db.relay().roundTrips() == 2).isEqualTo(pipelined);
        if (wrapped) {
            assertThat(roundTripsOfABatch() == 1).isEqualTo(pipelined);
        }
    }

    private int roundTripsOfABatch() {
        Database database = bean(Database.class);
        Mono<?> batch = database.batch(database.sql("select 1"), database.sql("select 2"), database.sql("select 3"))
                .execute();
        await(batch);
        db.relay().resetRoundTrips();
        await(batch);
        return db.relay().roundTrips();
    }

    @Test
    void propertiesShapeTheBeans() {
        set(
                "enlist.database.require-transaction=true",
                "enlist.transaction.isolation=repeatable-read",
                "enlist.transaction.lock-timeout=2s",
                "enlist.transaction.settings.app.tenant_id=acme",
                "enlist.retry.failures=transient",
                "enlist.retry.max-attempts=2");
        start();
        assertThat(await(methods().required(show("transaction_isolation")))).isEqualTo("repeatable read");
        assertThat(await(methods().serializable(methods().required(show("transaction_isolation")))))
                .isEqualTo("serializable");
        assertThat(await(bean(TransactionScope.class).run(show("lock_timeout"))))
                .isEqualTo("2s");
        assertThat(await(methods().required(show("app.tenant_id")))).isEqualTo("acme");
        assertThat(await(methods().supports(insert(1)))).isOne();
        assertThatThrownBy(() -> await(bean(Database.class).sql("select 1").update()))
                .isInstanceOf(ScopeViolationException.class);
        Mono<Void> lockTimeout = client().sql("do 'begin raise exception using errcode = ''55P03''; end'")
                .then();
        assertThatThrownBy(() -> await(bean(RetryPolicy.class).wrap(lockTimeout)))
                .isInstanceOfSatisfying(
                        RetriesExhaustedException.class,
                        it -> assertThat(it.attempts()).isEqualTo(2));
    }

    @ParameterizedTest
    @ValueSource(
            strings = {
                "enlist.transaction.timeout=-1",
                "enlist.transaction.max-held-items=0",
                "enlist.transaction.isolation=snapshot",
                "enlist.retry.max-attempts=0",
                "enlist.retry.first-backoff=1h",
                "enlist.recovery.interval=0"
            })
    void aBadValueStopsTheStartAndIsNamed(String setting) {
        set(setting);
        assertThatThrownBy(this::start).hasStackTraceContaining(setting.substring(0, setting.indexOf('=')));
    }

    @Test
    void everyPropertyHasMetadataAndARowInTheManual() throws IOException {
        String json = Files.readString(Path.of("target/classes/META-INF/spring-configuration-metadata.json"));
        List<?> properties =
                (List<?>) JsonParserFactory.getJsonParser().parseMap(json).get("properties");
        List<String> described = properties.stream()
                .map(it -> (Map<?, ?>) it)
                .filter(it -> it.containsKey("description"))
                .map(it -> (String) it.get("name"))
                .filter(name -> !name.startsWith("enlist.web."))
                .toList();
        List<String> documented = Pattern.compile("(?m)^\\| `(enlist\\.[a-z.-]+)` \\|")
                .matcher(Files.readString(Path.of("../docs/spring-boot.md")).split("## Metrics")[0])
                .results()
                .map(it -> it.group(1))
                .toList();
        assertThat(described).isNotEmpty().containsExactlyInAnyOrderElementsOf(documented);
    }
}
