package dev.enlist.conformance.values;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.conformance.Slow;
import dev.enlist.conformance.values.Kind.Sample;
import dev.enlist.sql.MappingException;
import dev.enlist.sql.Query;
import dev.enlist.sql.Step;
import io.r2dbc.postgresql.codec.Json;
import java.lang.reflect.Array;
import java.nio.ByteBuffer;
import java.time.Instant;
import java.time.OffsetDateTime;
import java.time.ZonedDateTime;
import java.time.temporal.Temporal;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.Date;
import java.util.HexFormat;
import java.util.List;
import java.util.Set;
import java.util.function.Function;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;

/**
 * The judge is a JDBC session with default settings. It stores each sample from SQL of its own, which Enlist must read
 * as the sample; and what Enlist writes must have the same text there. {@code -Denlist.values.seed} tries other samples.
 */
@Slow("it writes and reads every type in every way and setup")
class DifferentialTest extends InAnyZone {

    private static final long SEED = Long.getLong("enlist.values.seed", 90);

    /** {@code mapTo} converts to these from what the driver gives, and {@code Row.get} has no such conversion. */
    private static final Set<String> ONLY_MAPPED = Set.of(
            "Mood in mood",
            "Mood in text",
            "DayOfWeek in text",
            "Month in varchar(9)",
            "OffsetDateTime in timestamp",
            "Double in numeric",
            "Number in numeric");

    /** The judge's rows have the ids below 100, and each way of writing the next hundred. Its last value is NULL. */
    private static final String DIFFERENCES = """
            select concat(chr(10), '%s by ', way, ': ', ours.value, ' instead of ', judge.value)
            from unnest(array['bind', 'updateEach', 'copyInto']) with ordinality ways (way, n)
                cross join generate_series(0, %3$d) i
                left join %2$s judge on judge.id = i
                left join %2$s ours on ours.id = 100 * n + i
            where ours.id is null or ours.value::text is distinct from judge.value::text""";

    record Cell(int id, Object value) {}

    private final List<String> findings = new ArrayList<>();
    private Setup setup;
    private int tables;

    @ParameterizedTest
    @EnumSource
    void everyTypeIsStoredAndReadAsTheServerHasIt(Setup surroundings) {
        setup = surroundings;
        connect(setup.jvmZone, setup.driverOptions);
        // With no statistics for the tables, the judge's query would seem worth compiling.
        pg.execute(Kinds.TYPES, "set jit = off");

        for (Kind kind : Kinds.all(SEED + setup.ordinal(), setup)) {
            check(kind, kind.column(), kind.type(), kind.samples());
            check(kind, kind.column() + "[]", kind.type().arrayType(), arraysOf(kind));
            checkInsideComposite(kind);
        }

        assertThat(findings).as("seed %d", SEED).isEmpty();
    }

    /** All samples and a NULL as an array and as a list, and an empty list. */
    private static List<Sample> arraysOf(Kind kind) {
        Object[] values =
                (Object[]) Array.newInstance(kind.type(), kind.samples().size() + 1);
        for (int i = 0; i < values.length - 1; i++) {
            values[i] = kind.samples().get(i).value();
        }
        String sql = kind.samples().stream().map(Sample::sql).collect(Collectors.joining(", ", "array[", ", null]"));
        return List.of(new Sample(values, sql), new Sample(Arrays.asList(values), sql), new Sample(List.of(), "'{}'"));
    }

    private void check(Kind kind, String column, Class<?> type, List<Sample> samples) {
        String table = "cell_" + ++tables;
        String what = type.getSimpleName() + " in " + column;
        create(table, column, samples);
        read(kind, what, table, type, samples);
        writeInEveryWay(what, table, samples);
    }

    /** Each sample as an attribute, and in an array that is one. It is also read as a field of an anonymous row. */
    private void checkInsideComposite(Kind kind) {
        String table = "cell_" + ++tables;
        String what = kind + " in a composite";
        List<Sample> samples = kind.samples().stream()
                .map(sample -> new Sample(
                        new Parts.Pair<>("a \"b\", (c)", sample.value(), Arrays.asList(sample.value(), null)),
                        "row('a \"b\", (c)', %s, array[%1$s, null])".formatted(sample.sql())))
                .toList();
        pg.execute("create type %s_pair as (note text, value %s, more %2$s[])".formatted(table, kind.column()));
        create(table, table + "_pair", samples);
        // Inside an anonymous row, a record has to be written as a row too.
        String fields = kind.type() == Kinds.Remark.class
                ? "%1$s, array[%1$s, null]".formatted("row((value).value.said_by, (value).value.mood)")
                : "(value).value, (value).more";
        Query select = db.sql("select value as named, row((value).note, " + fields
                        + ") as anonymous, (value).value as wrapped from " + table + " where id < :end order by id")
                .bind("end", 100);
        Object expected = plain(kind.samples().stream()
                .map(Sample::value)
                .map(value -> Arrays.asList(value, value, null, value, value, null, value))
                .toList());
        compare(
                what + " by mapTo",
                expected,
                setup.around(select.mapTo(Parts.of(kind)).list()),
                rows -> plain(rows.stream().map(Parts::values).toList()),
                kind.dependsOnDateStyle() && !setup.hasIsoDates());
        writeInEveryWay(what, table, samples);
    }

    private void create(String table, String column, List<Sample> samples) {
        pg.execute("create unlogged table %s (id int, value %s); insert into %1$s values %s"
                .formatted(
                        table,
                        column,
                        IntStream.range(0, samples.size())
                                .mapToObj(i -> "(" + i + ", " + samples.get(i).sql() + ")")
                                .collect(Collectors.joining(", "))));
    }

    private void writeInEveryWay(String what, String table, List<Sample> samples) {
        Query insert = db.sql("insert into " + table + " values (:id, :value)");
        write(
                what + " by bind",
                cells(1, samples).concatMap(cell -> insert.bind(cell).update()).last());
        write(what + " by updateEach", insert.updateEach(cells(2, samples)));
        write(what + " by copyInto", db.copyInto(table, cells(3, samples)));
        findings.addAll(pg.queryList(DIFFERENCES.formatted(what, table, samples.size()), String.class));
    }

    private static Flux<Cell> cells(int way, List<Sample> samples) {
        return Flux.range(0, samples.size() + 1)
                .map(i -> new Cell(
                        100 * way + i, i < samples.size() ? samples.get(i).value() : null));
    }

    private void write(String what, Mono<Long> work) {
        compare(what, true, setup.around(work), count -> count > 0, false);
    }

    private void read(Kind kind, String what, String table, Class<?> type, List<Sample> samples) {
        // With a parameter, as only then does the driver force the binary form.
        Query select = db.sql("select value from " + table + " where id < :end order by id")
                .bind("end", 100);
        Object expected = plain(samples.stream().map(Sample::value).toList());
        boolean mayRefuse = kind.dependsOnDateStyle() && !setup.hasIsoDates();
        for (String run : List.of("first", "cached")) {
            compare(
                    what + " by mapTo, " + run,
                    expected,
                    setup.around(select.mapTo(type).list()),
                    DifferentialTest::plain,
                    mayRefuse);
        }
        // The parts of the user's own types are known only to a step that has a mapping.
        Step step = kind.column().matches("remark|textrange|vector") ? select.mapTo(type) : select;
        Mono<? extends List<?>> results =
                db.batch(step).results().concatMap(result -> result.rows(type)).collectList();
        compare(what + " by results", expected, setup.around(results), DifferentialTest::plain, mayRefuse);
        if (!ONLY_MAPPED.contains(kind.toString())
                && !kind.isUnknownToDriver()
                && (!type.isArray() || hasArrayCodec(kind))) {
            Mono<? extends List<?>> got = select.map(row -> row.get(0, type)).list();
            compare(what + " by get", expected, setup.around(got), DifferentialTest::plain, mayRefuse);
        }
        // The driver takes an array of strings apart whatever is asked for.
        if (!mayRefuse && !(type.isArray() && kind.column().matches("text|varchar.*"))) {
            Mono<List<Boolean>> same = db.sql("select value, format('%s', value) from " + table + " where id < :end")
                    .bind("end", 100)
                    .map(row -> row.get(1, String.class).equals(row.get(0, String.class)))
                    .list();
            compare(what + " as text", Collections.nCopies(samples.size(), true), setup.around(same), it -> it, false);
        }
    }

    private static boolean hasArrayCodec(Kind kind) {
        return !kind.type().isEnum()
                && !kind.column().equals("text")
                && !Set.of("Year", "Byte", "Json").contains(kind.type().getSimpleName());
    }

    private <T> void compare(String what, Object expected, Mono<T> work, Function<T, Object> view, boolean mayRefuse) {
        try {
            Object actual = view.apply(await(work));
            if (!expected.equals(actual)) {
                findings.add("\n" + what + ": " + actual + " instead of " + expected);
            }
        } catch (RuntimeException failure) {
            if (!(mayRefuse
                    && failure instanceof MappingException
                    && failure.getMessage().contains("DateStyle"))) {
                findings.add("\n" + what + ": " + failure);
            }
        }
    }

    /** A form whose {@code equals} compares the values. */
    private static Object plain(Object value) {
        if (value instanceof Object[] array) {
            return plain(Arrays.asList(array));
        } else if (value instanceof List<?> list) {
            return list.stream().map(DifferentialTest::plain).toList();
        } else if (value instanceof float[] floats) {
            return Arrays.toString(floats);
        } else if (value instanceof byte[] bytes) {
            return HexFormat.of().formatHex(bytes);
        } else if (value instanceof ByteBuffer buffer) {
            byte[] bytes = new byte[buffer.remaining()];
            buffer.duplicate().get(bytes);
            return plain(bytes);
        } else if (value instanceof OffsetDateTime || value instanceof ZonedDateTime) {
            return Instant.from((Temporal) value);
        } else if (value instanceof Date date) {
            return date.toInstant();
        }
        return value instanceof Json json ? json.asString() : value;
    }
}
