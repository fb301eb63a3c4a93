package dev.enlist.tx.internal.row;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.enlist.test.PostgresExtension;
import dev.enlist.test.TestDatabase;
import io.r2dbc.postgresql.codec.Json;
import io.r2dbc.spi.Connection;
import io.r2dbc.spi.ConnectionFactory;
import io.r2dbc.spi.Row;
import io.r2dbc.spi.RowMetadata;
import java.math.BigDecimal;
import java.math.BigInteger;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.time.Instant;
import java.time.LocalDate;
import java.time.LocalDateTime;
import java.time.LocalTime;
import java.time.OffsetDateTime;
import java.time.Year;
import java.time.ZonedDateTime;
import java.util.Date;
import java.util.List;
import java.util.NoSuchElementException;
import java.util.function.BiFunction;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;
import reactor.core.publisher.Flux;

@ExtendWith(PostgresExtension.class)
class RowCopyTest {

    private ConnectionFactory pool;

    @BeforeEach
    void connect(TestDatabase database) {
        pool = database.pool(1);
    }

    @Test
    void aCopyAnswersAsTheDriverDoes() {
        for (String number : List.of("7::int2", "3000000000", "-12.75", "1.5::float8")) {
            agrees(number, Object.class, Number.class, String.class, int.class, Long.class, Short.class, double.class);
            agrees(number, Float.class, BigDecimal.class);
        }
        agrees("2024", BigInteger.class, Year.class);
        agrees("true", Object.class, boolean.class, String.class);
        agrees("'abc'", Object.class, String.class, Character.class);
        agrees("date '2024-03-01'", Object.class, String.class, LocalDateTime.class, Instant.class);
        agrees("timestamp '2024-03-01 10:00:00.5'", Object.class, String.class, LocalDate.class, LocalTime.class);
        agrees("timestamp '2024-03-01 10:00:00.5'", Instant.class, Date.class);
        agrees("timestamptz '2024-03-01 10:00+03'", Object.class, String.class, Instant.class, OffsetDateTime.class);
        agrees("timestamptz '2024-03-01 10:00+03'", ZonedDateTime.class, LocalDateTime.class, LocalDate.class);
        agrees("interval '1 day'", Object.class, String.class);
        agrees("'\\x00ff'::bytea", Object.class, byte[].class, ByteBuffer.class);
        agrees("'{\"é\":1}'::jsonb", String.class, byte[].class, ByteBuffer.class);
        agrees("array[1, null]", Object.class, Integer[].class, Long[].class, String.class);
        agrees("array[['a'], [null]]", Object.class, String[][].class);
        agrees("array['[\"a,\\\\\"]'::json, null]", Object.class, String[].class);
        agrees("int4range(1, 5)", Object.class, String.class);
    }

    @Test
    void buffersJsonAndArraysCanBeReadManyTimes() {
        Row copy = first("select '\\x01'::bytea, '[1]'::json, array[1]", RowCopy::of);
        for (int i = 0; i < 2; i++) {
            assertThat(((ByteBuffer) copy.get(0)).get()).isEqualTo((byte) 1);
            assertThat(copy.get(0, byte[].class)[0]++).isEqualTo((byte) 1);
            assertThat(((Json) copy.get(1)).asString()).isEqualTo("[1]");
            assertThat(copy.get(2, Integer[].class)[0]++).isEqualTo(1);
        }
    }

    @Test
    void anUndecodableValueKeepsItsText() {
        Row copy = first("select 'NaN'::numeric, 1", RowCopy::of);

        assertThat(copy.get(0, String.class)).isEqualTo("NaN");
        assertThat(copy.get(0, Double.class)).isNaN();
        assertThat(copy.get(1)).isEqualTo(1);
        assertThatIllegalArgumentException().isThrownBy(() -> copy.get(0, BigDecimal.class));
    }

    @Test
    void namesIgnoreCaseAndMistakesFailAsTheSpecificationSays() {
        Row copy = first("select 1 as \"Id\", 2 as id, null::int as nothing", RowCopy::of);

        assertThat(copy.get("ID")).isEqualTo(1);
        assertThat(copy.get("nothing", Long.class)).isNull();
        assertThatThrownBy(() -> copy.get("nothing", int.class)).isInstanceOf(NullPointerException.class);
        assertThatThrownBy(() -> copy.get("other")).isInstanceOf(NoSuchElementException.class);
        assertThatThrownBy(() -> copy.get(3)).isInstanceOf(IndexOutOfBoundsException.class);
        assertThatIllegalArgumentException().isThrownBy(() -> copy.get(0, LocalDate.class));
    }

    @Test
    void textThatIsNoArrayIsRefused() {
        for (String text : List.of("", "a", "{", "{a", "{\"a}", "{a}b", "[1,5)", "{".repeat(100_000))) {
            assertThatIllegalArgumentException().isThrownBy(() -> ArrayLiteral.parse(text));
        }
    }

    private void agrees(String expression, Class<?>... types) {
        Row copy = first("select " + expression, RowCopy::of);
        for (Class<?> type : types) {
            Object live = first("select " + expression, (row, metadata) -> row.get(0, type));
            assertThat((Object) copy.get(0, type))
                    .as("%s as %s", expression, type)
                    .hasSameClassAs(live)
                    .isEqualTo(live);
        }
    }

    private <R> R first(String sql, BiFunction<Row, RowMetadata, R> function) {
        return Flux.usingWhen(
                        pool.create(),
                        connection -> Flux.from(connection.createStatement(sql).execute())
                                .concatMap(result -> result.map(function)),
                        Connection::close)
                .blockLast(Duration.ofSeconds(60));
    }
}
