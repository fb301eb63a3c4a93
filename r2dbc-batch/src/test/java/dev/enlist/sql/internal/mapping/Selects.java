package dev.enlist.sql.internal.mapping;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.sql.MappingException;
import dev.enlist.tx.internal.row.RowCopy;
import io.r2dbc.spi.Connection;
import io.r2dbc.spi.ConnectionFactory;
import io.r2dbc.spi.Row;
import io.r2dbc.spi.RowMetadata;
import java.time.Duration;
import java.util.List;
import java.util.Objects;
import java.util.function.BiFunction;
import java.util.function.Supplier;
import reactor.core.publisher.Flux;

/** Maps the first row of a query twice, live and from a copy after its release, and insists that the two agree. */
record Selects(ConnectionFactory factory, Mappers mappers) {

    record Outcome(Object value, Throwable error) {
        static Outcome of(Supplier<?> work) {
            try {
                return new Outcome(work.get(), null);
            } catch (Exception e) {
                return new Outcome(null, e);
            }
        }
    }

    private record Both(Outcome live, Row copy) {}

    <R> List<R> rows(String sql, BiFunction<Row, RowMetadata, R> function) {
        return Flux.usingWhen(
                        factory.create(),
                        connection -> Flux.from(connection.createStatement(sql).execute())
                                .concatMap(result -> result.map(function)),
                        Connection::close)
                .collectList()
                .block(Duration.ofSeconds(60));
    }

    Outcome outcome(String sql, Class<?> type) {
        RowMapper<?> mapper = mappers.forType(type);
        Both both = rows(
                        sql,
                        (row, metadata) -> new Both(
                                Outcome.of(() -> mapper.forColumns(metadata).apply(row)), RowCopy.of(row, metadata)))
                .get(0);
        Outcome copied =
                Outcome.of(() -> mapper.forColumns(both.copy().getMetadata()).apply(both.copy()));
        Outcome live = both.live();
        assertThat(copied.error() == null ? null : copied.error().getClass())
                .as("%s to %s: live %s, copied %s", sql, type, live, copied)
                .isEqualTo(live.error() == null ? null : live.error().getClass());
        if (!Objects.deepEquals(copied.value(), live.value())) {
            assertThat(copied.value()).as(sql).usingRecursiveComparison().isEqualTo(live.value());
        }
        return live;
    }

    <T> T one(String sql, Class<T> type) {
        Outcome outcome = outcome(sql, type);
        assertThat(outcome.error()).as(sql).isNull();
        @SuppressWarnings("unchecked")
        T value = (T) outcome.value();
        return value;
    }

    String refusal(String sql, Class<?> type) {
        Throwable error = outcome(sql, type).error();
        assertThat(error)
                .as("%s to %s", sql, type)
                .isInstanceOf(MappingException.class)
                .hasNoCause();
        return error.getMessage();
    }
}
