package dev.enlist.conformance.bulk;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.conformance.OnBothPaths;
import dev.enlist.conformance.bulk.Loader.Item;
import dev.enlist.sql.Database;
import io.r2dbc.postgresql.codec.Box;
import io.r2dbc.postgresql.codec.Interval;
import io.r2dbc.postgresql.codec.Json;
import io.r2dbc.postgresql.codec.Point;
import java.math.BigDecimal;
import java.math.BigInteger;
import java.net.InetAddress;
import java.net.URI;
import java.time.DayOfWeek;
import java.time.Duration;
import java.time.Instant;
import java.time.LocalDate;
import java.time.LocalDateTime;
import java.time.LocalTime;
import java.time.OffsetDateTime;
import java.time.OffsetTime;
import java.time.Year;
import java.time.YearMonth;
import java.time.ZoneId;
import java.time.ZoneOffset;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Random;
import java.util.UUID;
import java.util.function.Function;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import reactor.core.publisher.Flux;

/** COPY must store what binding stores. */
class CopyValuesTest extends OnBothPaths {

    private static final List<String> AWKWARD = List.of(
            "\t", "\n", "\r", "\\", "\\.", "\n\\.\n", "\\N", "NULL", "", " ", "\"", "'", "{", "}", ",", "\b", "é", "語",
            "🍵", "\\x", "\u007f");

    record Cell(int id, Object value) {}

    record Money(long cents) {}

    enum Mood {
        GLAD,
        SAD
    }

    private final Random random = new Random(4);
    private int tables;

    private void sameAsBinding(String type, Object... values) {
        sameAsBinding(db, type, values);
    }

    private void sameAsBinding(Database database, String type, Object... values) {
        String bound = "bound_" + ++tables;
        String copied = "copied_" + tables;
        pg.execute("create table %s (id int, value %s); create table %s (like %1$s)".formatted(bound, type, copied));
        Flux<Cell> cells = Flux.range(0, values.length + 1).map(i -> new Cell(i, i < values.length ? values[i] : null));

        await(database.sql("insert into " + bound + " values (:id, :value)").updateEach(cells));
        await(database.copyInto(copied, cells));

        assertThat(rows(copied)).as(type).hasSize(values.length + 1).isEqualTo(rows(bound));
    }

    private List<String> rows(String table) {
        return pg.queryList("select r::text from " + table + " r order by id", String.class);
    }

    private Object[] some(Function<Random, Object> value) {
        return Stream.generate(() -> value.apply(random)).limit(100).toArray();
    }

    private static String text(Random random) {
        StringBuilder text = new StringBuilder();
        random.ints(random.nextInt(5), 0, AWKWARD.size()).forEach(i -> text.append(AWKWARD.get(i)));
        return text.toString();
    }

    private static byte[] bytes(Random random) {
        byte[] bytes = new byte[random.nextInt(20)];
        random.nextBytes(bytes);
        return bytes;
    }

    private static Instant instant(Random random) {
        return Instant.ofEpochSecond(
                random.nextLong(-200_000_000_000L, 400_000_000_000L), random.nextInt(1_000_000_000));
    }

    @Test
    void textStaysData() {
        record Line(String label) {}
        pg.execute("create table line (id serial, label text)");

        await(db.copyInto("line", Flux.fromIterable(AWKWARD).map(Line::new)));

        assertThat(pg.queryList("select label from line order by id", String.class))
                .isEqualTo(AWKWARD);
        sameAsBinding("text", some(CopyValuesTest::text));
    }

    @Test
    void numbers() {
        sameAsBinding("bigint", Long.MIN_VALUE, Long.MAX_VALUE, 0, -1, (short) 7, (byte) -8, new BigDecimal("1E+3"));
        sameAsBinding("bigint", some(it -> it.nextLong() >> it.nextInt(64)));
        sameAsBinding("numeric", some(it -> new BigDecimal(BigInteger.valueOf(it.nextLong()), it.nextInt(-40, 40))));
        sameAsBinding("numeric", BigInteger.TEN.pow(40));
        sameAsBinding("float8", Double.NaN, Double.NEGATIVE_INFINITY, -0.0, Double.MIN_VALUE, Double.MAX_VALUE, 0.1);
        sameAsBinding("float4", Float.NaN, Float.POSITIVE_INFINITY, 0.1f, Float.MAX_VALUE, Float.MIN_VALUE);
    }

    @Test
    void datesAndTimes() {
        Instant roundsUp = Instant.parse("1999-12-31T23:59:59.9999995Z");
        sameAsBinding("timestamptz", some(CopyValuesTest::instant));
        sameAsBinding("timestamptz", roundsUp, Instant.MAX, Instant.MIN, OffsetDateTime.MAX, OffsetDateTime.MIN);
        sameAsBinding("timestamptz", roundsUp.atZone(ZoneId.of("Asia/Kathmandu")));
        sameAsBinding("timestamp", roundsUp, Instant.EPOCH.atOffset(ZoneOffset.ofHours(5)));
        sameAsBinding("timestamp", some(it -> LocalDateTime.ofInstant(instant(it), ZoneOffset.UTC)));
        sameAsBinding("timestamp", LocalDateTime.MAX, LocalDateTime.MIN);
        sameAsBinding("date", some(it -> LocalDate.ofInstant(instant(it), ZoneOffset.UTC)));
        sameAsBinding("date", LocalDate.MAX, LocalDate.MIN, LocalDate.of(0, 2, 29));
        sameAsBinding("time", LocalTime.MAX, LocalTime.MIN, LocalTime.of(1, 2, 3, 4_000));
        sameAsBinding("timetz", OffsetTime.parse("10:15:30.25-03:30"), OffsetTime.parse("00:00Z"));
        sameAsBinding("interval", Interval.of(Duration.ofMillis(-90_500)), Interval.of(1, 2, 3, 4, 5, 6.5));
        sameAsBinding("int", DayOfWeek.FRIDAY, Year.of(1999));
    }

    @Test
    void arraysAndLists() {
        sameAsBinding("text[]", some(it -> Arrays.asList(text(it), null, text(it))));
        sameAsBinding("int[]", List.of(), List.of(1, -2), new Integer[] {null, 3}, new Integer[][] {{1, 2}, {3, 4}});
        sameAsBinding("uuid[]", List.of(new UUID(1, -1)));
        sameAsBinding("timestamptz[]", List.of(Instant.EPOCH));
        Box box = Box.of(Point.of(0, 0), Point.of(1, 2));
        sameAsBinding("box[]", (Object) new Box[] {box, box});
    }

    @Test
    void arraysOfBytesAndOfPrimitivesAndMaps() {
        pg.execute("create table cell (id int, value text)");
        List<byte[]> bytes = List.of(new byte[] {'\\', '"'}, new byte[0]);
        Flux<Cell> cells =
                Flux.just(new Cell(1, bytes), new Cell(2, new int[] {1, -2}), new Cell(3, Map.of("k", "\"")));

        await(db.copyInto("cell", cells));

        assertThat(pg.queryList("select value from cell order by id", String.class))
                .containsExactly("{\"\\\\x5c22\",\"\\\\x\"}", "{1,-2}", "\"k\"=>\"\\\"\"");
    }

    @Test
    void otherTypes() {
        pg.execute("create type mood as enum ('GLAD', 'SAD')");
        sameAsBinding("mood", Mood.GLAD, Optional.of(Mood.SAD), Optional.empty());
        sameAsBinding("mood[]", List.of(Mood.GLAD, Mood.SAD));
        sameAsBinding("bytea", some(CopyValuesTest::bytes));
        sameAsBinding("uuid", some(it -> new UUID(it.nextLong(), it.nextLong())));
        sameAsBinding("boolean", true, false);
        sameAsBinding("jsonb", Json.of("{\"a\": \"\\n\\\\\\\"\",\n\t\"b\": [1]}"));
        sameAsBinding("inet", InetAddress.getLoopbackAddress());
        sameAsBinding("text", 'c', URI.create("urn:a:b"), ZoneId.of("Europe/Oslo"), YearMonth.of(2020, 2));
        sameAsBinding(db.writing(Money.class, Money::cents), "bigint", new Money(5), Optional.of(new Money(6)));
    }

    @Test
    void textFillsAColumnOfAnyType() {
        pg.execute("create table doc (id int, label jsonb)");

        await(db.copyInto("doc", Flux.just(new Item(1, "{\"path\": \"a\\\\b\"}"))));

        assertThat(pg.queryList("select label ->> 'path' from doc", String.class))
                .containsExactly("a\\b");
    }

    @Test
    void aValueWithoutALiteralIsRefusedWithoutShowingIt() {
        record Money(long cents, String currency) {}

        Throwable failure =
                failureOf(db.copyInto("t", Flux.just(new Cell(1, 1), new Cell(2, new Money(31_337, "EUR")))));

        assertThat(failure)
                .hasMessageContainingAll("Money in Cell.value", "Database.writing")
                .hasMessageNotContaining("31337");
        assertThat(Loader.notes(failure)).contains("Input row 2 failed.");
    }

    @Test
    void namesAreCheckedAndKeywordsQuoted() {
        record Line(int order, String unitPrice) {}
        Flux<Line> line = Flux.just(new Line(1, "2"));
        pg.execute("create table \"Order Lines\" (\"order\" int, unit_price int, \"Unit Price\" int default 9)");

        await(db.copyInto(pg.schema() + ".\"Order Lines\"", line));
        await(db.copyInto("\"Order Lines\"", List.of("unit_price", "\"Unit Price\""), line));

        assertThat(pg.queryList("select r::text from \"Order Lines\" r", String.class))
                .containsExactly("(1,2,9)", "(,1,2)");
        assertThat(failureOf(db.copyInto("t; drop table t", line))).hasMessageStartingWith("Not a table name");
        assertThat(failureOf(db.copyInto("t", List.of("id) --"), line))).hasMessageStartingWith("Not a column name");
        assertThat(failureOf(db.copyInto("t", List.of("id"), line))).hasMessageContaining("has 2 components");
        assertThat(sqlState(failureOf(db.copyInto("absent", line)))).isEqualTo("42P01");
    }
}
