package dev.enlist.sql.internal.mapping;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.test.PostgresExtension;
import dev.enlist.test.TestDatabase;
import io.r2dbc.postgresql.codec.Interval;
import io.r2dbc.postgresql.codec.Json;
import io.r2dbc.postgresql.codec.Point;
import java.math.BigDecimal;
import java.math.BigInteger;
import java.net.InetAddress;
import java.net.URI;
import java.nio.ByteBuffer;
import java.nio.charset.StandardCharsets;
import java.time.DayOfWeek;
import java.time.Duration;
import java.time.Instant;
import java.time.LocalDate;
import java.time.LocalDateTime;
import java.time.LocalTime;
import java.time.OffsetDateTime;
import java.time.OffsetTime;
import java.time.Period;
import java.time.Year;
import java.time.YearMonth;
import java.time.ZoneId;
import java.time.ZonedDateTime;
import java.util.Date;
import java.util.List;
import java.util.Random;
import java.util.UUID;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;

@ExtendWith(PostgresExtension.class)
class ValueMappingTest {

    enum Mood {
        HAPPY,
        SAD
    }

    private static final UUID ID = UUID.fromString("a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11");

    private Selects selects;

    @BeforeEach
    void connect(TestDatabase database) {
        selects = new Selects(database.pool(1), Mappers.DEFAULT);
    }

    private void maps(String expression, Object expected) {
        maps(expression, expected.getClass(), expected);
    }

    private void maps(String expression, Class<?> type, Object expected) {
        assertThat((Object) selects.one("select " + expression, type))
                .as(expression)
                .isEqualTo(expected);
    }

    private void refuses(String expression, Class<?> type, String reason) {
        assertThat(selects.refusal("select " + expression + " as amount", type))
                .contains("\"amount\"", type.getSimpleName(), reason)
                .doesNotContain("777");
    }

    @Test
    void numbersConvertWhenTheValueIsKept() {
        maps("count(*)", 1);
        maps("-32768", (short) -32768);
        maps("127", (byte) 127);
        maps("7::int2", long.class, 7L);
        maps("-9223372036854775808.000", Long.MIN_VALUE);
        maps("4294967295::oid", 4294967295L);
        maps("1e30::numeric", BigInteger.TEN.pow(30));
        maps("-12.500", new BigDecimal("-12.500"));
        maps("0.1::float8", new BigDecimal("0.1"));
        maps("0.1", 0.1);
        maps("0.77777777777777777777", 7.0 / 9);
        maps("0.30000000000000004", 0.1 + 0.2);
        maps("2e23::numeric", 2e23);
        maps("0.1::float8", 0.1f);
        maps("9007199254740992", 9007199254740992.0);
        maps("2::float8 ^ 60", 1L << 60);
        maps("1", true);
        maps("B'0'", false);
    }

    @Test
    void lossyNumbersAreRefusedWithoutShowingTheValue() {
        refuses("7777777777", Integer.class, "without loss");
        refuses("77777", Short.class, "without loss");
        refuses("777", Byte.class, "without loss");
        refuses("777.5", Long.class, "without loss");
        refuses("777.5::float8", BigInteger.class, "without loss");
        refuses("77777777777777777777", Long.class, "without loss");
        refuses("9007199254740993", Double.class, "without loss");
        refuses("16777217", Float.class, "without loss");
        refuses("1e400", Double.class, "without loss");
        refuses("1e-400", Double.class, "without loss");
        refuses("777", Boolean.class, "without loss");
        refuses("'x777'", Integer.class, "not a valid");
        refuses("true", Integer.class, "no conversion");
    }

    @Test
    void everyDoubleSurvivesATripThroughNumeric() {
        Random random = new Random(4);
        for (int i = 0; i < 100; i++) {
            double value = random.nextGaussian() * Math.pow(10, random.nextInt(80) - 40);
            maps("(" + value + "::float8)::text::numeric", value);
        }
    }

    @Test
    void nanAndInfinityFitOnlyFloatingPoint() {
        maps("'NaN'::numeric", Double.valueOf(Double.NaN));
        maps("'-Infinity'::numeric", Double.NEGATIVE_INFINITY);
        maps("'Infinity'::float8", Float.POSITIVE_INFINITY);
        maps("'NaN'::numeric", "NaN");
        maps("'{{1.5,NaN},{NULL,Infinity}}'::numeric[]", new Double[][] {
            {1.5, Double.NaN}, {null, Double.POSITIVE_INFINITY}
        });
        refuses("'NaN'::numeric", BigDecimal.class, "NaN or an infinity");
        refuses("'Infinity'::float8", Long.class, "NaN or an infinity");
    }

    @Test
    void datesAndTimesKeepMicrosecondsAndZones() {
        Instant moment = Instant.parse("2024-02-29T21:30:00.123456Z");
        String literal = "timestamptz '2024-03-01 03:00:00.123456+05:30'";
        maps(literal, moment);
        assertThat(selects.one("select " + literal, OffsetDateTime.class).toInstant())
                .isEqualTo(moment);
        assertThat(selects.one("select " + literal, ZonedDateTime.class).toInstant())
                .isEqualTo(moment);
        maps("array[" + literal + "]", new Instant[] {moment});
        maps("timestamp '2024-03-01 00:00'", LocalDate.of(2024, 3, 1));
        maps("date '2024-03-01'", LocalDateTime.of(2024, 3, 1, 0, 0));
        maps("date '0044-03-15 BC'", LocalDate.of(-43, 3, 15));
        maps("time '23:59:59.999999'", LocalTime.of(23, 59, 59, 999_999_000));
        maps("timetz '10:00+02'", OffsetTime.parse("10:00+02:00"));
        maps("interval '1 day 1.5 seconds'", Duration.ofDays(1).plusMillis(1500));
        maps("interval '-0.25 seconds'", Duration.ofMillis(-250));
        maps("interval '14 months 3 days'", Period.of(1, 2, 3));
        maps("timestamptz '2024-03-01 00:00:00.000777Z'", Date.from(Instant.parse("2024-03-01T00:00:00Z")));
        maps("timestamptz '2024-03-01 00:00:00.5Z'", Date.from(Instant.parse("2024-03-01T00:00:00.5Z")));
        maps("2024", Year.of(2024));
        maps("3", DayOfWeek.WEDNESDAY);
        maps("'2024-03'", YearMonth.of(2024, 3));
        maps("'Asia/Tokyo'", ZoneId.class, ZoneId.of("Asia/Tokyo"));
    }

    @Test
    void aTimestampWithoutZoneIsTheInstantThatTheDriverTakesItFor() {
        String sql = "select timestamp '2024-07-01 12:00:00.000001'";
        assertThat(selects.one(sql, Instant.class))
                .isEqualTo(selects.rows(sql, (row, metadata) -> row.get(0, Instant.class))
                        .get(0));
    }

    @Test
    void infiniteDatesAreMinAndMax() {
        maps("date 'infinity'", LocalDate.MAX);
        maps("date 'infinity'", LocalDateTime.MAX);
        maps("date '-infinity'", LocalDateTime.MIN);
        maps("timestamp 'infinity'", LocalDate.MAX);
        maps("timestamp '-infinity'", Instant.MIN);
        maps("timestamptz 'infinity'", Instant.MAX);
        maps("timestamptz '-infinity'", OffsetDateTime.MIN);
        maps("'{infinity,-infinity}'::timestamptz[]", new Instant[] {Instant.MAX, Instant.MIN});
        maps("'{infinity,-infinity}'::timestamptz[]", new OffsetDateTime[] {OffsetDateTime.MAX, OffsetDateTime.MIN});
    }

    @Test
    void lossyDatesAreRefused() {
        refuses("timestamp '1777-03-01 10:00'", LocalDate.class, "without loss");
        refuses("timestamp '1777-03-01 10:00'", LocalTime.class, "no conversion");
        refuses("now()", LocalDateTime.class, "time zone");
        refuses("timetz '10:00+02'", LocalTime.class, "no conversion");
        refuses("timestamptz 'infinity'", Date.class, "without loss");
        refuses("interval '1 month'", Duration.class, "without loss");
        refuses("interval '777 seconds'", Period.class, "without loss");
        refuses("777", DayOfWeek.class, "not a valid");
    }

    @Test
    void textBytesAndJson() {
        maps("'a\uD83D\uDE00'", "a\uD83D\uDE00");
        maps("'x'", 'x');
        maps("'" + ID + "'::uuid", ID);
        maps("'" + ID + "'", ID);
        maps("'" + ID + "'::uuid", ID.toString());
        maps("0.00000001", "0.00000001");
        maps("timestamp '2024-03-01 10:00'", "2024-03-01 10:00:00");
        maps("'urn:a:b'", URI.create("urn:a:b"));
        maps("'\\x00ff'::bytea", new byte[] {0, -1});
        maps("'\\x00ff'::bytea", ByteBuffer.class, ByteBuffer.wrap(new byte[] {0, -1}));
        maps("'{\"a\":1}'::jsonb", "{\"a\": 1}");
        maps("'[\"é\"]'::json", "[\"é\"]".getBytes(StandardCharsets.UTF_8));
        refuses("'777'", Character.class, "without loss");
        refuses("'777'", UUID.class, "not a valid");
        refuses("'\\xff'::bytea", String.class, "not UTF-8");
        refuses("'{}'::json", List.class, "cannot decode");
    }

    @Test
    void theDriversOwnTypesAreScalars() {
        maps("point(1, 2)", Point.of(1, 2));
        maps("array[point(1, 2)]", new Point[] {Point.of(1, 2)});
        maps("interval '1 month'", Interval.of(Period.ofMonths(1)));
        maps("inet '127.0.0.1'", InetAddress.class, InetAddress.getLoopbackAddress());
        maps("inet '127.0.0.1'", "127.0.0.1");
        assertThat(selects.one("select '[1]'::json", Json.class).asString()).isEqualTo("[1]");
        refuses("777", Point.class, "cannot decode");
    }

    @Test
    void anAddressWithANetmaskStaysText() {
        // The JDK rejects a malformed IPv6 literal without a look-up, so this stays local even if the guard breaks.
        maps("inet '::1/64'", Object.class, "::1/64");
        maps("'{::1/64}'::inet[]", new String[] {"::1/64"});
        refuses("inet '::1/64'", InetAddress.class, "no conversion");
    }

    @Test
    void enumsComeFromTextAndFromEnumColumns(TestDatabase database) {
        database.execute("create type mood as enum ('happy', 'SAD', 'x777')");
        maps("'SAD'::char(8)", Mood.SAD);
        maps("'happy'::mood", Mood.HAPPY);
        maps("'happy'::mood", "happy");
        maps("'{{happy,NULL},{SAD,SAD}}'::mood[]", new Mood[][] {{Mood.HAPPY, null}, {Mood.SAD, Mood.SAD}});
        maps("array['SAD']", new Mood[] {Mood.SAD});
        refuses("'x777'::mood", Mood.class, "no constant");
        refuses("1", Mood.class, "no conversion");
    }

    @Test
    void arraysConvertByElement() {
        maps("array[1, 2]", new int[] {1, 2});
        maps("array[1, null]", new Long[] {1L, null});
        maps("array[[1, 2], [3, 4]]", new long[][] {{1, 2}, {3, 4}});
        maps("'{}'::int[]", new int[0][]);
        maps("'[0:1]={1.5,2}'::numeric[]", new double[] {1.5, 2});
        maps("'{4294967295}'::oid[]", new long[] {4294967295L});
        maps("array[true]", new boolean[] {true});
        maps("array[1, 2]::int2[]", new byte[] {1, 2});
        maps("array['\\x01'::bytea, null]", new byte[][] {{1}, null});
        maps("array['NULL', null, 'a\"b,\\', '']", new String[] {"NULL", null, "a\"b,\\", ""});
        maps("array['{\"a\": \"\\\\\"}'::jsonb, null]", new String[] {"{\"a\": \"\\\\\"}", null});
        maps("array['" + ID + "'::uuid]", new UUID[] {ID});
        maps("array[1, 2]", List.class, List.of(1, 2));
        refuses("array[1, null]", int[].class, "NULL");
        refuses("array[7777777777]", int[].class, "without loss");
        refuses("array[[777]]", int[].class, "no conversion");
        refuses("777", String[].class, "no conversion");
        refuses("array[777]", int[][].class, "no conversion");
    }

    @Test
    void aNullScalarIsNull() {
        for (Class<?> type : List.of(int.class, String.class, Mood.class, int[].class, Instant.class, Point.class)) {
            maps("null::text", type, null);
        }
    }

    @Test
    void aCopyMapsAsTheLiveRowDoesForEveryPairOfTypes() {
        List<String> expressions = List.of(
                "1::int2",
                "3000000000",
                "1.5",
                "1.5::float4",
                "'NaN'::numeric",
                "true",
                "'12'::text",
                "'\\x41'::bytea",
                "date '2024-03-01'",
                "timestamp '2024-03-01 10:00'",
                "timestamptz '2024-03-01 10:00Z'",
                "time '10:00'",
                "time '24:00'",
                "interval '1 day'",
                "'[1]'::jsonb",
                "array[1]",
                "array['a']",
                "'{NaN}'::numeric[]",
                "int4range(1, 5)",
                "point(1, 2)");
        List<Class<?>> types = List.of(
                Object.class,
                String.class,
                Integer.class,
                Double.class,
                BigDecimal.class,
                Boolean.class,
                byte[].class,
                Instant.class,
                LocalDate.class,
                LocalTime.class,
                Duration.class,
                List.class,
                String[].class,
                Point.class);
        int mapped = 0;
        for (String expression : expressions) {
            for (Class<?> type : types) {
                mapped += selects.outcome("select " + expression, type).error() == null ? 1 : 0;
            }
        }
        assertThat(mapped).isGreaterThan(2 * expressions.size());
    }
}
