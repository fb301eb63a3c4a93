package dev.enlist.conformance.statements;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.sql.BatchResults;
import dev.enlist.sql.Database;
import dev.enlist.sql.Query;
import dev.enlist.sql.Rows;
import dev.enlist.test.PostgresExtension;
import dev.enlist.test.TestDatabase;
import dev.enlist.tx.TransactionScope;
import java.math.BigDecimal;
import java.math.BigInteger;
import java.nio.charset.StandardCharsets;
import java.time.Duration;
import java.time.Instant;
import java.time.LocalDate;
import java.time.LocalDateTime;
import java.time.LocalTime;
import java.time.OffsetDateTime;
import java.time.ZoneOffset;
import java.util.Arrays;
import java.util.List;
import java.util.Random;
import java.util.UUID;
import java.util.function.Supplier;
import java.util.stream.Collectors;
import java.util.stream.LongStream;
import java.util.stream.Stream;
import org.assertj.core.api.SoftAssertions;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;

/** Seeded properties: the pipelined path's own codecs must agree with the driver's, and with the value that was bound. */
@ExtendWith(PostgresExtension.class)
class EqualValuesTest {

    private static final long SEED = 20_240_229;
    private static final int SAMPLES = 60;
    private static final Duration PATIENCE = Duration.ofSeconds(60);
    private static final List<String> ZONES =
            List.of("UTC", "Asia/Kathmandu", "America/St_Johns", "Europe/Amsterdam", "Pacific/Kiritimati");
    private static final long YEAR = 31_556_952;

    private final Random random = new Random(SEED);
    private Database pipelined;
    private Database portable;

    @BeforeEach
    void connect(TestDatabase pg) {
        pipelined = Database.of(pg.pool(1));
        portable = Database.of(pg.pool(1)).portable();
    }

    private <T> List<T> samples(Supplier<T> next, List<T> edges) {
        return Stream.concat(edges.stream(), Stream.generate(next).limit(SAMPLES))
                .toList();
    }

    private String text() {
        int[] awkward = {'"', '\\', ',', '{', '}', ' ', '\'', '\n', '\t', 'é', '中', 0x1F600, 0x10FFFF, 'a'};
        return random.ints(random.nextInt(12), 0, awkward.length)
                .mapToObj(i -> Character.toString(awkward[i]))
                .collect(Collectors.joining());
    }

    private BigDecimal decimal() {
        BigInteger digits = new BigInteger(1 + random.nextInt(random.nextBoolean() ? 70 : 400), random);
        return new BigDecimal(random.nextBoolean() ? digits : digits.negate(), random.nextInt(25));
    }

    /** Half are recent, and half anywhere from 4000 BC to AD 12000. */
    private Instant instant() {
        long seconds = random.nextBoolean()
                ? random.nextLong(-150 * YEAR, 100 * YEAR)
                : random.nextLong(-5_900 * YEAR, 10_000 * YEAR);
        return Instant.ofEpochSecond(seconds, random.nextInt(4) == 0 ? 0 : random.nextInt(1_000_000) * 1_000L);
    }

    private LocalDateTime local() {
        return LocalDateTime.ofInstant(instant(), ZoneOffset.UTC);
    }

    /** What the server made of the value, and what the mapper and the bare row make of that. */
    private static List<Object> echo(Database db, String zone, Object value) {
        Query select = db.sql("select :v").bind("v", value);
        Rows<String> described = db.sql("select pg_typeof(:v) || ' ' || :v::text")
                .bind("v", value)
                .mapTo(String.class);
        Rows<?> mapped = select.mapTo(value.getClass());
        Rows<Object> bare = select.map(row -> {
            try {
                return row.get(0);
            } catch (RuntimeException undecodable) {
                return undecodable.getClass();
            }
        });
        BatchResults results = TransactionScope.required()
                .setting("TimeZone", zone)
                .run(db.batch(mapped, described, bare).execute())
                .block(PATIENCE);
        return List.of(
                results.get(mapped).get(0),
                results.get(described).get(0),
                results.get(bare).get(0));
    }

    private void assertEchoed(List<?> values, boolean exactly) {
        SoftAssertions.assertSoftly(softly -> {
            for (Object value : values) {
                String zone = ZONES.get(random.nextInt(ZONES.size()));
                String sample = Arrays.deepToString(new Object[] {value, value.getClass(), zone});
                softly.assertThatCode(() -> {
                            List<Object> ours = echo(pipelined, zone, value);
                            assertThat(ours.toArray())
                                    .isEqualTo(echo(portable, zone, value).toArray());
                            if (exactly) {
                                assertThat(ours.get(0)).isEqualTo(value);
                            }
                        })
                        .as(sample)
                        .doesNotThrowAnyException();
            }
        });
    }

    @Test
    void wholeNumbersAndBooleans() {
        assertEchoed(
                samples(() -> random.nextLong() >> random.nextInt(64), List.of(Long.MIN_VALUE, Long.MAX_VALUE, 0L)),
                true);
        assertEchoed(
                List.of(Integer.MIN_VALUE, Integer.MAX_VALUE, -1, Short.MIN_VALUE, Short.MAX_VALUE, true, false), true);
    }

    @Test
    void floatingPoint() {
        List<Double> edges = List.of(
                Double.NaN,
                Double.POSITIVE_INFINITY,
                Double.NEGATIVE_INFINITY,
                -0.0,
                Double.MIN_VALUE,
                Double.MAX_VALUE);
        assertEchoed(samples(() -> Double.longBitsToDouble(random.nextLong()), edges), true);
        assertEchoed(
                samples(() -> Float.intBitsToFloat(random.nextInt()), List.of(Float.NaN, Float.NEGATIVE_INFINITY)),
                true);
    }

    @Test
    void numerics() {
        List<BigDecimal> edges = Stream.of(
                        "0",
                        "0.000",
                        "-0.5",
                        "999999999999999999",
                        "9999999999999999999",
                        "-99999999999999999",
                        "1E-40")
                .map(BigDecimal::new)
                .toList();
        assertEchoed(samples(this::decimal, edges), true);
        assertEchoed(List.of(new BigDecimal("1E+30"), new BigDecimal("-12E+3")), false);
    }

    @Test
    void textBytesAndUuids() {
        assertEchoed(samples(this::text, List.of("", "NULL", " ")), true);
        assertEchoed(
                samples(() -> text().getBytes(StandardCharsets.UTF_16), List.of(new byte[0], new byte[] {0, -1, '\\'})),
                true);
        assertEchoed(samples(() -> new UUID(random.nextLong(), random.nextLong()), List.of()), true);
    }

    @Test
    void dates() {
        List<LocalDate> edges = List.of(
                LocalDate.of(0, 12, 31),
                LocalDate.of(1, 1, 1),
                LocalDate.of(-43, 3, 15),
                LocalDate.of(1582, 10, 10),
                LocalDate.of(10_000, 1, 1),
                LocalDate.MIN,
                LocalDate.MAX);
        assertEchoed(samples(() -> local().toLocalDate(), edges), true);
    }

    @Test
    void localTimes() {
        assertEchoed(samples(this::local, List.of(LocalDateTime.MIN, LocalDateTime.MAX)), true);
        assertEchoed(samples(() -> local().toLocalTime(), List.of(LocalTime.MIDNIGHT)), true);
    }

    @Test
    void momentsInAnyZone() {
        assertEchoed(samples(this::instant, List.of(Instant.EPOCH, Instant.MIN, Instant.MAX)), true);
        assertEchoed(
                samples(
                        () -> instant().atOffset(ZoneOffset.ofTotalSeconds(900 * random.nextInt(-48, 49))),
                        List.of(OffsetDateTime.MAX)),
                false);
    }

    @Test
    void nanosecondsRoundAlike() {
        List<Instant> halves = LongStream.of(499, 500, 501, 1_500, 2_500, 999_999_500)
                .mapToObj(nanos -> Instant.ofEpochSecond(1_700_000_000, nanos))
                .toList();
        List<Instant> moments = samples(() -> instant().plusNanos(random.nextInt(1_000)), halves);
        assertEchoed(moments, false);
        assertEchoed(
                moments.stream()
                        .map(moment -> LocalDateTime.ofInstant(moment, ZoneOffset.UTC))
                        .toList(),
                false);
    }

    @Test
    void arraysWithNulls() {
        assertEchoed(
                samples(() -> new String[] {text(), null, "NULL", text()}, List.<String[]>of(new String[0])), true);
        assertEchoed(samples(() -> new BigDecimal[] {null, decimal()}, List.of()), true);
        assertEchoed(
                List.of(
                        new Integer[] {1, null},
                        new Long[][] {{1L, null}, {3L, 4L}},
                        new Double[] {Double.NaN, null},
                        new int[] {1, 2}),
                true);
    }

    @Test
    void arraysOfOtherTypes() {
        assertEchoed(
                List.of(
                        new byte[][] {{0x5c, 0x22}, {}, null},
                        new UUID[] {new UUID(1, 2), null},
                        new Boolean[] {true, null, false},
                        new LocalDate[] {LocalDate.of(2024, 2, 29), null},
                        new Instant[] {Instant.ofEpochSecond(1_700_000_000, 1_000), null}),
                true);
    }

    @Test
    void typesThatOnlyTheDriverDecodes() {
        for (String literal : List.of(
                "interval '1 year -2 days 00:00:00.000003'",
                "timetz '01:02:03+05:45'",
                "point(1, 2)",
                "'ab'::char(4)",
                "'127.0.0.1'::inet",
                "4000000000::oid",
                "'[1,3)'::int4range::text",
                "'pg_class'::name")) {
            assertThat(pipelined
                            .sql("select " + literal)
                            .mapTo(Object.class)
                            .one()
                            .block(PATIENCE))
                    .as(literal)
                    .isNotNull()
                    .isEqualTo(portable.sql("select " + literal)
                            .mapTo(Object.class)
                            .one()
                            .block(PATIENCE));
        }
    }
}
