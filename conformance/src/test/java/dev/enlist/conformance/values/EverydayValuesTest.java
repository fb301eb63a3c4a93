package dev.enlist.conformance.values;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.conformance.OnBothPaths;
import dev.enlist.sql.MappingException;
import dev.enlist.tx.TransactionScope;
import java.sql.Time;
import java.sql.Timestamp;
import java.time.Duration;
import java.time.Instant;
import java.time.Period;
import java.util.Date;
import java.util.List;
import org.junit.jupiter.api.Test;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;

/** Averages, amounts of time, JDBC's dates and arrays of primitives, judged by the server's text. */
class EverydayValuesTest extends OnBothPaths {

    private static final java.sql.Date LEAP_DAY = java.sql.Date.valueOf("2024-02-29");
    private static final Time TEA_TIME = new Time(Time.valueOf("16:30:05").getTime() + 250);
    private static final Instant MOMENT = Instant.parse("2024-03-01T10:00:00.123456Z");
    private static final TransactionScope IN_TOKYO = REQUIRED.setting("TimeZone", "Asia/Tokyo");

    record Cell(int id, Object value) {}

    private int tables;

    private <T> Mono<T> read(String expression, Class<T> type) {
        return db.sql("select " + expression).mapTo(type).one();
    }

    private String text(String expression, Object value) {
        return await(db.sql("select (" + expression + ")::text")
                .bind("v", value)
                .mapTo(String.class)
                .one());
    }

    /** What a column of the type holds after each value has been bound, followed by a null. */
    private List<String> stored(String type, Object... values) {
        String table = "cell_" + ++tables;
        pg.execute("create table " + table + " (id int, value " + type + ")");
        await(db.sql("insert into " + table + " values (:id, :value)")
                .updateEach(
                        Flux.range(0, values.length + 1).map(i -> new Cell(i, i < values.length ? values[i] : null))));
        return pg.queryList("select value::text from " + table + " where value is not null order by id", String.class);
    }

    @Test
    void anAverageRoundsToTheNearest() {
        String average = "avg(n) from (values (10), (10), (11)) v (n)";

        assertThat(await(read(average, double.class))).isEqualTo(31.0 / 3);
        assertThat(await(read(average, float.class))).isEqualTo(31f / 3);
        assertThat(await(read(average.replace("avg(n)", "avg(n::real)"), float.class)))
                .isEqualTo(31f / 3);
        assertThat(await(read("array[1 / 3.0]", double[].class))).containsExactly(1.0 / 3);
    }

    @Test
    void aNumberOutOfRangeIsStillRefused() {
        for (String number : List.of("1e39", "1e-50", "1e39::float8", "1e-50::float8")) {
            assertThat(failureOf(read(number, float.class))).hasMessageContaining("without loss");
        }
    }

    @Test
    void aDurationIsAnInterval() {
        assertThat(stored(
                        "interval",
                        Duration.ofHours(49),
                        Duration.ofMillis(-90_500),
                        Duration.ofMillis(-500),
                        Duration.ZERO))
                .containsExactly("49:00:00", "-00:01:30.5", "-00:00:00.5", "00:00:00");
        assertThat(stored("interval[]", List.of(Duration.ofMinutes(1), Duration.ofNanos(1_600))))
                .containsExactly("{00:01:00,00:00:00.000002}");
        assertThat(text("timestamp '2024-03-01' - :v", Duration.ofMinutes(90))).isEqualTo("2024-02-29 22:30:00");
        assertThat(text("interval '1 hour' in (:v)", List.of(Duration.ofHours(1))))
                .isEqualTo("true");
    }

    @Test
    void aPeriodIsAnInterval() {
        assertThat(stored("interval", Period.of(1, -2, 3), Period.ZERO)).containsExactly("10 mons 3 days", "00:00:00");
        assertThat(stored("interval[]", List.of(Period.ofDays(2)))).containsExactly("{\"2 days\"}");
        assertThat(text("timestamp '2024-03-31' - :v", Period.ofMonths(1))).isEqualTo("2024-02-29 00:00:00");
        assertThat(text("date '2024-01-31' + :v", Period.ofMonths(1))).isEqualTo("2024-02-29 00:00:00");
        assertThat(text(":v * 2", Period.ofDays(2))).isEqualTo("4 days");
        assertThat(text("interval '3 days' > :v", Period.ofDays(2))).isEqualTo("true");
    }

    @Test
    void aPeriodIsStillTextWhereTextIsWanted() {
        assertThat(stored("text", Period.of(1, -2, 3))).containsExactly("P1Y-2M3D");
        assertThat(text("'P2D'::text = :v", Period.ofDays(2))).isEqualTo("true");
        assertThat(text("concat('every ', :v)", Period.ofDays(2))).isEqualTo("every P2D");
    }

    @Test
    void aTypedNullFitsWhereItsValuesDo() {
        pg.execute("create table span (length interval, at time)");

        await(db.sql("insert into span select :period, :time where (now() < now() - :duration) is null")
                .bindNull("period", Period.class)
                .bindNull("time", Time.class)
                .bindNull("duration", Duration.class)
                .update());

        assertThat(pg.queryList("select s::text from span s", String.class)).containsExactly("(,)");
    }

    @Test
    void arraysOfPrimitivesHaveAnyDepth() {
        assertThat(stored("int[]", new int[][] {{1, 2}, {3, 4}}, new int[][][] {{{5}}, {{6}}}, new int[0][]))
                .containsExactly("{{1,2},{3,4}}", "{{{5}},{{6}}}", "{}");
        assertThat(text("pg_typeof(:v) || ' ' || :v::text", new long[][] {{Long.MIN_VALUE}}))
                .isEqualTo("bigint[] {{-9223372036854775808}}");
        assertThat(text(":v", new double[][] {{0.1, Double.NaN}})).isEqualTo("{{0.1,NaN}}");
        assertThat(text(":v", new float[][] {{0.1f}})).isEqualTo("{{0.1}}");
        assertThat(text(":v", new short[][] {{-1}})).isEqualTo("{{-1}}");
        assertThat(text(":v", new boolean[][] {{true}, {false}})).isEqualTo("{{t},{f}}");
        assertThat(text(":v", new char[][] {{'a', '"'}})).isEqualTo("{{a,\"\\\"\"}}");
    }

    @Test
    void jdbcDatesAndTimesBind() {
        assertThat(stored("date", LEAP_DAY)).containsExactly("2024-02-29");
        assertThat(stored("time", TEA_TIME)).containsExactly("16:30:05.25");
        assertThat(stored("date[]", List.of(LEAP_DAY))).containsExactly("{2024-02-29}");
        assertThat(text("date '2024-02-29' in (:v)", List.of(LEAP_DAY))).isEqualTo("true");
        assertThat(text(":v::timestamptz at time zone 'UTC'", Timestamp.from(MOMENT)))
                .isEqualTo("2024-03-01 10:00:00.123456");
    }

    @Test
    void aJdbcDateIsTheSameDayInAnyZone() {
        Mono<String> bound = db.sql("select :v::text")
                .bind("v", LEAP_DAY)
                .mapTo(String.class)
                .one();

        assertThat(await(REQUIRED.setting("TimeZone", "Pacific/Honolulu").run(bound)))
                .isEqualTo("2024-02-29");
        assertThat(await(IN_TOKYO.run(read("date '2024-02-29'", java.sql.Date.class))))
                .isEqualTo(LEAP_DAY);
    }

    @Test
    void jdbcDatesAndTimesAreRead() {
        record Times(java.sql.Date day, Time time, Timestamp zoned, Timestamp local, List<Timestamp> all, Time none) {}
        Timestamp moment = Timestamp.from(MOMENT);

        assertThat(await(IN_TOKYO.run(read("""
                        date '2024-02-29' as day, time '16:30:05.25' as time, timestamptz '2024-03-01 10:00:00.123456Z' zoned,
                        timestamp '2024-03-01 19:00:00.123456' as local, array[timestamp '2024-03-01 19:00:00.123456'] as all,
                        null::time as none""", Times.class))))
                .isEqualTo(new Times(LEAP_DAY, TEA_TIME, moment, moment, List.of(moment), null));
    }

    @Test
    void theseValuesAreCopiedToo() {
        record All(java.sql.Date day, Time time, Timestamp moment, Duration length, Period term, int[][] grid) {}
        pg.execute("create table copied (day date, time time, moment timestamp, length interval, term interval,"
                + " grid int[])");
        All all = new All(
                LEAP_DAY, TEA_TIME, Timestamp.from(MOMENT), Duration.ofHours(49), Period.ofMonths(1), new int[][] {{1}
                });

        await(IN_TOKYO.run(db.copyInto("copied", Flux.just(all))));

        assertThat(pg.queryList(
                        "select concat_ws('|', day, time, moment, length, term, grid) from copied", String.class))
                .containsExactly("2024-02-29|16:30:05.25|2024-03-01 19:00:00.123456|49:00:00|1 mon|{{1}}");
    }

    @Test
    void aDateIsReadToTheMillisecondAndFromADay() {
        assertThat(await(read("timestamptz '2024-03-01 10:00:00.123456Z'", Date.class)))
                .isEqualTo(Date.from(Instant.parse("2024-03-01T10:00:00.123Z")));
        assertThat(await(IN_TOKYO.run(read("date '2024-03-01'", Date.class))))
                .isEqualTo(Date.from(Instant.parse("2024-02-29T15:00:00Z")));
    }

    @Test
    void whatTheOldTypesCannotHoldIsRefused() {
        for (Class<?> type : List.of(Date.class, java.sql.Date.class, Timestamp.class)) {
            assertThat(failureOf(read("date 'infinity'", type)))
                    .isInstanceOf(MappingException.class)
                    .hasMessageContaining("without loss");
        }
        assertThat(failureOf(read("timestamp '2024-03-01 10:00'", java.sql.Date.class)))
                .hasMessageContaining("without loss");
    }
}
