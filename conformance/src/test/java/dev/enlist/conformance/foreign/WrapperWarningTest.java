package dev.enlist.conformance.foreign;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import ch.qos.logback.classic.Level;
import ch.qos.logback.classic.Logger;
import ch.qos.logback.classic.spi.ILoggingEvent;
import ch.qos.logback.core.read.ListAppender;
import dev.enlist.sql.Database;
import dev.enlist.test.PostgresExtension;
import dev.enlist.test.TestDatabase;
import dev.enlist.tx.EnlistingConnectionFactory;
import io.opentelemetry.javaagent.AgentWrapper;
import io.r2dbc.proxy.callback.ProxyConfigHolder;
import io.r2dbc.spi.Connection;
import io.r2dbc.spi.ConnectionFactory;
import io.r2dbc.spi.ConnectionFactoryMetadata;
import io.r2dbc.spi.Wrapped;
import java.lang.reflect.Proxy;
import java.time.Duration;
import java.util.function.Function;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;
import org.slf4j.LoggerFactory;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;

@ExtendWith(PostgresExtension.class)
class WrapperWarningTest {

    private static final Duration PATIENCE = Duration.ofSeconds(60);

    private final Logger logger = (Logger) LoggerFactory.getLogger("dev.enlist.sql.Database");
    private final ListAppender<ILoggingEvent> log = new ListAppender<>();

    private ConnectionFactory wrapped;

    /** The warning comes once for a class, so each test's wrapper has a class loader of its own. */
    @BeforeEach
    void wrapAndListen(TestDatabase pg) {
        ClassLoader own = new ClassLoader(getClass().getClassLoader()) {};
        wrapped = new ConnectionFactory() {
            @Override
            public Mono<Connection> create() {
                return pg.pool().create().map(lent -> (Connection) Proxy.newProxyInstance(
                        own, new Class<?>[] {Connection.class}, (proxy, call, values) -> call.invoke(lent, values)));
            }

            @Override
            public ConnectionFactoryMetadata getMetadata() {
                return pg.pool().getMetadata();
            }
        };
        log.start();
        logger.addAppender(log);
    }

    @AfterEach
    void stopListening() {
        logger.detachAppender(log);
    }

    private void assertOneWarningWithTheRemedy() {
        assertThat(log.list).singleElement().satisfies(event -> {
            assertThat(event.getLevel()).isEqualTo(Level.WARN);
            assertThat(event.getFormattedMessage()).contains("portable path", "enlist.database.beneath-wrappers=true");
        });
    }

    @Test
    void aDatabaseSaysOnceThatAWrapperCostsThePipeline() {
        Database.of(wrapped).sql("select 1").update().repeat(1).blockLast(PATIENCE);

        assertOneWarningWithTheRemedy();
    }

    @Test
    void soDoesAnotherClientThatNeverBeginsATransaction() {
        Flux.usingWhen(
                        EnlistingConnectionFactory.of(wrapped).create(),
                        it -> Flux.from(it.createStatement("select 1").execute())
                                .flatMap(result -> result.map(row -> 1)),
                        Connection::close)
                .repeat(1)
                .blockLast(PATIENCE);

        assertOneWarningWithTheRemedy();
    }

    @Test
    void whoeverHasChosenThePortablePathIsNotWarned() {
        Database.of(wrapped).portable().sql("select 1").update().block(PATIENCE);

        assertThat(log.list).isEmpty();
    }

    /** A factory whose connections can be unwrapped, and also have the given interface. */
    private static ConnectionFactory wrappedBy(Class<?> mark, TestDatabase pg) {
        ClassLoader own = new ClassLoader(WrapperWarningTest.class.getClassLoader()) {};
        return new ConnectionFactory() {
            @Override
            public Mono<Connection> create() {
                return pg.pool().create().map(lent -> (Connection) Proxy.newProxyInstance(
                        own,
                        new Class<?>[] {Connection.class, Wrapped.class, mark},
                        (proxy, call, values) -> call.getName().equals("unwrap") ? lent : call.invoke(lent, values)));
            }

            @Override
            public ConnectionFactoryMetadata getMetadata() {
                return pg.pool().getMetadata();
            }
        };
    }

    private String warningFrom(ConnectionFactory factory) {
        log.list.clear();
        Database.of(factory).sql("select 1").update().block(PATIENCE);
        assertThat(log.list).hasSize(1);
        return log.list.get(0).getFormattedMessage();
    }

    @Test
    void theWarningNamesTheRealCauseAndWhatElseIsLost(TestDatabase pg) {
        assertThat(warningFrom(wrappedBy(AgentWrapper.class, pg)))
                .contains(
                        "OpenTelemetry",
                        "-Dotel.instrumentation.r2dbc.enabled=false",
                        "Parameter types, values and guarantees are unchanged")
                .doesNotContain("R2dbcProxyAutoConfiguration");
        assertThat(warningFrom(wrappedBy(ProxyConfigHolder.class, pg)))
                .contains("R2dbcProxyAutoConfiguration")
                .doesNotContain("otel");
        assertThat(warningFrom(wrapped))
                .contains("cannot ask the server for a parameter's type", "io.r2dbc.spi.Wrapped");
    }

    @Test
    void parameterTypesAreStillFoundBehindTheAgent(TestDatabase pg) {
        // The function takes an int, which only the server can tell.
        Function<ConnectionFactory, Mono<String>> left = factory -> Database.of(factory)
                .sql("select left('abc', :n)")
                .bind("n", 2L)
                .mapTo(String.class)
                .one();
        assertThat(left.apply(wrappedBy(AgentWrapper.class, pg)).block(PATIENCE))
                .isEqualTo("ab");
        assertThatThrownBy(() -> left.apply(wrapped).block(PATIENCE)).hasMessageContaining("does not exist");
    }
}
