package dev.enlist.conformance.values;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.conformance.pipeline.Pools;
import dev.enlist.sql.Database;
import dev.enlist.sql.MappingException;
import io.r2dbc.proxy.ProxyConnectionFactory;
import io.r2dbc.spi.Connection;
import io.r2dbc.spi.ConnectionFactory;
import io.r2dbc.spi.Statement;
import java.lang.reflect.Proxy;
import java.time.DayOfWeek;
import java.time.LocalDate;
import java.time.Period;
import java.util.List;
import java.util.concurrent.TimeUnit;
import java.util.function.Function;
import org.junit.jupiter.api.Test;
import org.reactivestreams.Publisher;
import reactor.core.publisher.Mono;

class WrappedDriverTest extends InAnyZone {

    private static final LocalDate DATE = LocalDate.of(2024, 3, 1);

    private <T> Mono<T> echo(Object value, Class<T> type) {
        return db.sql("select :value").bind("value", value).mapTo(type).one();
    }

    @Test
    void aWrapperThatCanBeUnwrappedChangesNothing() {
        db = path.database(ProxyConnectionFactory.builder(Pools.withOptions(pg, "forceBinary=true"))
                .build());

        assertThat(await(echo(DATE, String.class))).isEqualTo("2024-03-01");
        assertThat(await(echo(DayOfWeek.MONDAY, String.class))).isEqualTo("MONDAY");
    }

    @Test
    void behindOneThatCannotBeBinaryIsNotTakenForText() {
        db = path.database(opaque(ConnectionFactory.class, Pools.withOptions(pg, "forceBinary=true")));

        assertThat(failureOf(echo(DATE, String.class)))
                .isInstanceOf(MappingException.class)
                .hasMessageContaining("forceBinary");
        assertThat(await(echo(DATE, LocalDate.class))).isEqualTo(DATE);
        assertThat(await(echo("é", String.class))).isEqualTo("é");
        assertThat(await(echo(new byte[] {'\\', '\\', 0}, byte[].class))).containsExactly('\\', '\\', 0);
    }

    @Test
    void behindOneThatCannotBeWhatTheTextShowsStillHolds() {
        Database hidden = path.database(opaque(ConnectionFactory.class, pg.unpooled()));
        Function<String, Mono<String>> withUnits = expression -> hidden.sql("select (" + expression + ")::text")
                .bind("v", List.of(TimeUnit.DAYS))
                .mapTo(String.class)
                .one();

        assertThat(await(withUnits.apply("'DAYS' not in (:v, 'root')"))).isEqualTo("false");
        assertThat(await(withUnits.apply("'{\"DAYS\": 1}'::jsonb - :v"))).isEqualTo("{}");
        assertThat(failureOf(withUnits.apply("'DAYS' <> :v::text"))).hasMessageContaining("in (:name)");
        assertThat(await(hidden.sql("select (date '2024-01-31' + :v)::text")
                        .bind("v", Period.ofMonths(1))
                        .mapTo(String.class)
                        .one()))
                .isEqualTo("2024-02-29 00:00:00");
    }

    static <T> T opaque(Class<T> type, Object target) {
        return type.cast(Proxy.newProxyInstance(
                type.getClassLoader(), new Class<?>[] {type}, (proxy, method, arguments) -> {
                    Object result = method.invoke(target, arguments);
                    if (method.getName().equals("create")) {
                        return Mono.from((Publisher<?>) result).map(connection -> opaque(Connection.class, connection));
                    }
                    return result instanceof Statement ? opaque(Statement.class, result) : result;
                }));
    }
}
