package dev.enlist.conformance.values;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.enlist.conformance.values.Kind.Sample;
import dev.enlist.sql.Range;
import io.r2dbc.postgresql.codec.Box;
import io.r2dbc.postgresql.codec.Circle;
import io.r2dbc.postgresql.codec.Interval;
import io.r2dbc.postgresql.codec.Json;
import io.r2dbc.postgresql.codec.Line;
import io.r2dbc.postgresql.codec.Lseg;
import io.r2dbc.postgresql.codec.Path;
import io.r2dbc.postgresql.codec.Point;
import io.r2dbc.postgresql.codec.Polygon;
import java.math.BigDecimal;
import java.math.BigInteger;
import java.net.InetAddress;
import java.net.URI;
import java.net.UnknownHostException;
import java.nio.ByteBuffer;
import java.time.DayOfWeek;
import java.time.Instant;
import java.time.LocalDate;
import java.time.LocalDateTime;
import java.time.LocalTime;
import java.time.Month;
import java.time.MonthDay;
import java.time.OffsetDateTime;
import java.time.OffsetTime;
import java.time.Period;
import java.time.Year;
import java.time.YearMonth;
import java.time.ZoneId;
import java.time.ZoneOffset;
import java.time.ZonedDateTime;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Currency;
import java.util.Date;
import java.util.HexFormat;
import java.util.List;
import java.util.Random;
import java.util.UUID;
import java.util.function.Function;
import java.util.function.Supplier;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/** Every supported type, with its edge values and some random ones. */
final class Kinds {

    /** The vector is a stand-in with pgvector's function names, which keeps its text as it comes. */
    static final String VECTOR = """
            create type vector;
            create function vector_in(cstring) returns vector language internal immutable strict as 'textin';
            create function vector_out(vector) returns cstring language internal immutable strict as 'textout';
            create function vector_recv(internal) returns vector language internal immutable strict as 'textrecv';
            create type vector (input = vector_in, output = vector_out, receive = vector_recv, like = text);
            """;

    static final String TYPES = VECTOR + """
            create type mood as enum ('GLAD', 'SAD', 'NULL');
            create type textrange as range (subtype = text, collation = "C");
            create type remark as (said_by text, mood mood)""";

    private static final int RANDOM_SAMPLES = 3;
    private static final long YEAR = 31_556_952;

    enum Mood {
        GLAD,
        SAD,
        NULL
    }

    record OrderId(long value) {}

    record Sku(String code) {}

    record Remark(String saidBy, Mood mood) {}

    private final Random random;
    private final Setup setup;
    private final List<Kind> all = new ArrayList<>();

    private Kinds(long seed, Setup setup) {
        this.random = new Random(seed);
        this.setup = setup;
    }

    static List<Kind> all(long seed, Setup setup) {
        Kinds kinds = new Kinds(seed, setup);
        kinds.numbers();
        kinds.texts();
        kinds.localTimes();
        kinds.moments();
        kinds.intervals();
        kinds.geometry();
        kinds.others();
        kinds.ranges();
        kinds.records();
        return kinds.all;
    }

    private void numbers() {
        printed("int8", Long.class, () -> random.nextLong() >> random.nextInt(64), Long.MIN_VALUE, Long.MAX_VALUE);
        printed("int4", Integer.class, random::nextInt, Integer.MIN_VALUE, 0);
        printed("int2", Short.class, () -> (short) random.nextInt(), Short.MIN_VALUE);
        printed("int2", Byte.class, () -> (byte) random.nextInt());
        printed("numeric", BigInteger.class, () -> new BigInteger(200, random).negate());
        printed(
                "numeric",
                BigDecimal.class,
                () -> new BigDecimal(BigInteger.valueOf(random.nextLong()), random.nextInt(30)),
                new BigDecimal("0.000"),
                new BigDecimal("-1E-40"));
        printed("float8", Double.class, this::real, Double.NaN, Double.NEGATIVE_INFINITY, -0.0, 1e300);
        printed("numeric", Double.class, () -> random.nextInt(1_000) + 0.5, Double.NaN, Double.POSITIVE_INFINITY);
        printed(
                "numeric",
                Number.class,
                () -> BigDecimal.valueOf(random.nextLong(), 2),
                Double.NaN,
                new BigDecimal("1.50"),
                Double.NEGATIVE_INFINITY);
        add(
                "vector",
                float[].class,
                floats -> quoted(Arrays.toString(floats).replace(" ", "")),
                () -> new float[] {random.nextFloat(), (float) random.nextGaussian() * 1e20f},
                new float[] {0},
                new float[] {1e-5f, -Float.MAX_VALUE, 3});
        printed(
                "float4",
                Float.class,
                () -> setup.roundsFloats() ? random.nextInt(999) / 4f : Float.intBitsToFloat(random.nextInt()),
                Float.NaN);
        printed("bool", Boolean.class, random::nextBoolean, true, false);
    }

    private void texts() {
        printed("text", String.class, this::text, "", "NULL", "\\N", " a ");
        printed("text", Character.class, () -> (char) ('a' + random.nextInt(26)), ',', '"', '\\', ' ', 'é', '{');
        printed("text", URI.class, () -> URI.create("urn:a:" + random.nextInt(99)), URI.create("geo:1,2"));
        printed("text", ZoneId.class, () -> ZoneId.of("Asia/Tokyo"), ZoneOffset.ofHours(-3));
        printed("text", YearMonth.class, () -> YearMonth.of(random.nextInt(1, 9_999), 2));
        printed("text", MonthDay.class, () -> MonthDay.of(2, random.nextInt(1, 30)));
        printed("text", Period.class, () -> Period.of(random.nextInt(9), -2, 3));
        printed("uuid", UUID.class, () -> new UUID(random.nextLong(), random.nextLong()));
        add(
                "bytea",
                byte[].class,
                Kinds::hex,
                this::bytes,
                new byte[0],
                "\\x41".getBytes(UTF_8),
                "a\\b\"".getBytes(UTF_8));
        add("bytea", ByteBuffer.class, buffer -> hex(buffer.array()), () -> ByteBuffer.wrap(bytes()));
    }

    private void localTimes() {
        add(
                "date",
                LocalDate.class,
                date -> date.equals(LocalDate.MAX)
                        ? "'infinity'"
                        : date.equals(LocalDate.MIN) ? "'-infinity'" : "date 'epoch' + " + date.toEpochDay(),
                () -> LocalDate.ofInstant(anyInstant(), ZoneOffset.UTC),
                LocalDate.of(1582, 10, 10),
                LocalDate.of(0, 2, 29),
                LocalDate.MAX,
                LocalDate.MIN);
        add(
                "timestamp",
                LocalDateTime.class,
                local -> local.equals(LocalDateTime.MAX)
                        ? "'infinity'"
                        : moment(local.toInstant(ZoneOffset.UTC)) + " at time zone 'UTC'",
                () -> LocalDateTime.ofInstant(anyInstant(), ZoneOffset.UTC),
                LocalDateTime.MAX);
        printed("time", LocalTime.class, this::time, LocalTime.MIDNIGHT, LocalTime.MAX);
        printed(
                "timetz",
                OffsetTime.class,
                () -> time().atOffset(offset()),
                LocalTime.MAX.atOffset(ZoneOffset.ofHours(5)));
    }

    private void moments() {
        add("timestamptz", Instant.class, Kinds::moment, this::anyInstant, Instant.MAX, Instant.MIN, Instant.EPOCH);
        add(
                "timestamptz",
                OffsetDateTime.class,
                it -> moment(it.toInstant()),
                () -> anyInstant().atOffset(offset()));
        add(
                "timestamptz",
                ZonedDateTime.class,
                it -> moment(it.toInstant()),
                () -> recent().atZone(ZoneId.of("Asia/Kathmandu")));
        // Each is in an hour that some zone has twice.
        Date early = Date.from(Instant.parse("2024-11-03T04:00:00Z"));
        Date late = Date.from(Instant.parse("2024-11-03T05:00:00Z"));
        add("timestamptz", Date.class, it -> moment(it.toInstant()), () -> Date.from(recent()), early, late);
        add("timestamp", Instant.class, this::inSession, this::recent, Instant.MAX, late.toInstant());
        add("timestamp", OffsetDateTime.class, it -> inSession(it.toInstant()), () -> recent().atOffset(offset()));
        add("timestamp", Date.class, it -> inSession(it.toInstant()), () -> Date.from(recent()));
    }

    private void intervals() {
        add(
                "interval",
                Interval.class,
                it -> "make_interval(%d, %d, 0, %d, %d, %d, %d) + interval '%d microseconds'"
                        .formatted(
                                it.getYears(),
                                it.getMonths(),
                                it.getDays(),
                                it.getHours(),
                                it.getMinutes(),
                                it.getSecondsInMinute(),
                                it.getMicrosecondsInSecond()),
                this::interval,
                Interval.ZERO,
                Interval.of(0, 0, 0, 0, 0, 1, 50_000),
                Interval.of(0, 0, 0, 0, 0, -1, -5),
                Interval.of(-1, -2, 0, 0, 0, 0, 0),
                Interval.of(-1, 0, 3, 4, 0, 0, 0),
                Interval.of(0, 0, -3, -4, -5, -6, 0),
                Interval.of(0, 0, -3, 4, 5, 6, 0));
    }

    private void geometry() {
        printed("point", Point.class, this::point);
        printed("box", Box.class, () -> Box.of(Point.of(9, 9.5), Point.of(-random.nextInt(9) - 1, 1)));
        printed("circle", Circle.class, () -> Circle.of(point(), 2.5));
        printed("line", Line.class, () -> Line.of(1, real(), 3));
        printed("lseg", Lseg.class, () -> Lseg.of(point(), point()));
        printed("path", Path.class, () -> Path.of(random.nextBoolean(), List.of(point(), point())));
        printed("polygon", Polygon.class, () -> Polygon.of(point(), point(), point()));
    }

    private void others() {
        printed("mood", Mood.class, () -> Mood.GLAD, Mood.SAD, Mood.NULL);
        printed("text", Mood.class, () -> Mood.SAD, Mood.NULL);
        printed("text", DayOfWeek.class, () -> DayOfWeek.of(random.nextInt(1, 8)));
        printed("varchar(9)", Month.class, () -> Month.of(random.nextInt(1, 13)));
        add("int4", DayOfWeek.class, day -> "" + day.getValue(), () -> DayOfWeek.of(random.nextInt(1, 8)));
        add("int2", Month.class, month -> "" + month.getValue(), () -> Month.of(random.nextInt(1, 13)));
        printed("int4", Year.class, () -> Year.of(random.nextInt(-99, 9_999)));
        add("inet", InetAddress.class, it -> quoted(it.getHostAddress()), this::address);
        add(
                "jsonb",
                Json.class,
                it -> quoted(it.asString()),
                () -> Json.of("{\"é\": [" + random.nextInt() + ", \"\\\\\\\"\"]}"),
                Json.of("null"),
                Json.of("\"\""),
                Json.of("{}"),
                Json.of("[1, \"(a,b)\"]"));
    }

    private void ranges() {
        printed(
                "int4range",
                Range.class,
                () -> Range.closedOpen(-random.nextInt(99), 100),
                Range.empty(),
                Range.open(null, null));
        printed("numrange", Range.class, () -> Range.openClosed(BigDecimal.valueOf(random.nextInt(), 2), null));
        printed("daterange", Range.class, () -> Range.closedOpen(null, LocalDate.ofEpochDay(random.nextInt(99_999))));
        printed("tsrange", Range.class, () -> Range.closed(LocalDateTime.ofInstant(recent(), ZoneOffset.UTC), null));
        add(
                "textrange",
                Range.class,
                range -> "textrange(%s, %s, '[]')"
                        .formatted(quoted((String) range.lower()), quoted((String) range.upper())),
                () -> Range.closed(text(), "\uD83D\uDE01" + text()),
                Range.closed("", ""),
                Range.closed("(a,b)", "empty"));
    }

    private void records() {
        printed("money", BigDecimal.class, () -> BigDecimal.valueOf(random.nextInt(), 2), new BigDecimal("-1000.00"));
        printed("text", Currency.class, () -> Currency.getInstance("EUR"));
        add("int8", OrderId.class, id -> "" + id.value(), () -> new OrderId(random.nextLong()));
        add("text", Sku.class, sku -> quoted(sku.code()), () -> new Sku(text()), new Sku(""), new Sku("NULL"));
        add(
                "remark",
                Remark.class,
                it -> "row(%2$s, %1$s)"
                        .formatted(
                                it.mood() == null ? null : quoted(it.mood().name()),
                                it.saidBy() == null ? null : quoted(it.saidBy())),
                () -> new Remark(text(), Mood.SAD),
                new Remark("", null),
                new Remark(null, Mood.NULL),
                new Remark("(a,\"b\")", Mood.GLAD));
    }

    /** A type whose {@code toString} the server can read. */
    @SafeVarargs
    @SuppressWarnings("varargs")
    private <T> void printed(String column, Class<T> type, Supplier<T> next, T... edges) {
        add(column, type, value -> quoted(value.toString()), next, edges);
    }

    @SafeVarargs
    @SuppressWarnings("varargs")
    private <T> void add(String column, Class<T> type, Function<T, String> sql, Supplier<T> next, T... edges) {
        List<Sample> samples = Stream.concat(
                        Stream.of(edges), Stream.generate(next).limit(RANDOM_SAMPLES))
                .map(value -> new Sample(value, "(" + sql.apply(value) + ")::" + column))
                .toList();
        all.add(new Kind(column, type, samples));
    }

    private static String quoted(String text) {
        return "'" + text.replace("'", "''") + "'";
    }

    private static String hex(byte[] bytes) {
        return "decode('" + HexFormat.of().formatHex(bytes) + "', 'hex')";
    }

    private static String moment(Instant instant) {
        if (instant.equals(Instant.MAX) || instant.equals(Instant.MIN)) {
            return instant.equals(Instant.MAX) ? "timestamptz 'infinity'" : "timestamptz '-infinity'";
        }
        return "(timestamptz 'epoch' + interval '%d seconds %d microseconds')"
                .formatted(instant.getEpochSecond(), instant.getNano() / 1_000);
    }

    private String inSession(Instant instant) {
        return moment(instant) + " at time zone " + quoted(setup.sessionZone());
    }

    private double real() {
        return setup.roundsFloats()
                ? random.nextInt(9_999) / 8.0
                : random.nextGaussian() * Math.pow(10, random.nextInt(-20, 20));
    }

    private String text() {
        int[] awkward = {'"', '\\', ',', '{', '}', ' ', '\'', '\n', '\t', 'é', '中', 0x1F600, 'a'};
        return random.ints(random.nextInt(12), 0, awkward.length)
                .mapToObj(i -> Character.toString(awkward[i]))
                .collect(Collectors.joining());
    }

    private byte[] bytes() {
        byte[] bytes = new byte[random.nextInt(40)];
        random.nextBytes(bytes);
        return bytes;
    }

    private Instant anyInstant() {
        return Instant.ofEpochSecond(random.nextLong(-5_900 * YEAR, 10_000 * YEAR), random.nextInt(1_000_000) * 1_000L);
    }

    /** In years for which Java and the server have the same rules for the zones. */
    private Instant recent() {
        return Instant.ofEpochMilli(random.nextLong(20 * YEAR * 1_000, 54 * YEAR * 1_000));
    }

    private LocalTime time() {
        return LocalTime.ofNanoOfDay(random.nextLong(86_400_000_000L) * 1_000);
    }

    private ZoneOffset offset() {
        return ZoneOffset.ofTotalSeconds(900 * random.nextInt(-48, 49));
    }

    private Point point() {
        return Point.of(real(), real());
    }

    /** As the server holds one: the months, the days and the time have a sign each. */
    private Interval interval() {
        int months = random.nextInt(-99, 99) * random.nextInt(2);
        int sign = random.nextInt(-1, 2);
        return Interval.of(
                months / 12,
                months % 12,
                random.nextInt(-99, 99) * random.nextInt(2),
                sign * random.nextInt(200),
                sign * random.nextInt(60),
                sign * random.nextInt(60),
                sign * (random.nextInt(1_000_000) >> random.nextInt(20)));
    }

    private InetAddress address() {
        byte[] bytes = new byte[random.nextBoolean() ? 4 : 16];
        random.nextBytes(bytes);
        try {
            return InetAddress.getByAddress(bytes);
        } catch (UnknownHostException wrongLength) {
            throw new AssertionError(wrongLength);
        }
    }
}
