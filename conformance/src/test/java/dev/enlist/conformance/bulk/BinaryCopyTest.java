package dev.enlist.conformance.bulk;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.conformance.OnBothPaths;
import dev.enlist.tx.Transaction;
import dev.enlist.tx.TransactionListener;
import java.math.BigDecimal;
import java.time.Duration;
import java.time.Instant;
import java.time.LocalDate;
import java.time.LocalDateTime;
import java.time.ZoneId;
import java.time.ZoneOffset;
import java.time.ZonedDateTime;
import java.util.List;
import java.util.Random;
import java.util.UUID;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.function.IntFunction;
import java.util.stream.Collectors;
import org.junit.jupiter.api.Test;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;
import reactor.core.scheduler.Schedulers;

/** A binary COPY must store what the server makes of each value's literal. */
class BinaryCopyTest extends OnBothPaths {

    private static final int ROWS = 300;

    record Cell(int id, Object value) {}

    enum Mood {
        GLAD,
        SAD
    }

    private final Random random = new Random(17);
    private final List<String> copies = new CopyOnWriteArrayList<>();
    private int tables;

    private Mono<Long> load(String table, Flux<Cell> cells) {
        copies.clear();
        TransactionListener noting = new TransactionListener() {
            @Override
            public void onStatement(Transaction transaction, String sql, Duration took, Throwable failure) {
                if (sql.startsWith("copy")) {
                    copies.add(sql.contains("binary") ? "binary" : "text");
                }
            }
        };
        return REQUIRED.run(db.listener(noting).copyInto(table, cells));
    }

    private static Flux<Cell> cells(IntFunction<Object> value) {
        return Flux.range(0, ROWS).map(id -> new Cell(id, value.apply(id)));
    }

    private void storesItsLiteral(String format, String type, IntFunction<Object> value) {
        String table = "cells_" + ++tables;
        pg.execute("create table %s (id int, value %s); create table %1$s_literal (like %1$s)".formatted(table, type));
        List<Cell> cells = await(cells(id -> id == 7 ? null : value.apply(id)).collectList());
        pg.execute(cells.stream()
                .map(cell -> "(" + cell.id + ", "
                        + (cell.value == null
                                ? "null"
                                : "'" + literal(cell.value).replace("'", "''") + "'") + ")")
                .collect(Collectors.joining(", ", "insert into " + table + "_literal values ", "")));

        assertThat(await(load(table, Flux.fromIterable(cells)))).isEqualTo(ROWS);

        assertThat(copies).as(type).containsExactly(format);
        assertThat(rows(table)).as(type).isEqualTo(rows(table + "_literal"));
    }

    private static String literal(Object value) {
        return value instanceof ZonedDateTime moment ? moment.toInstant().toString() : value.toString();
    }

    private List<String> rows(String table) {
        return pg.queryList("select r::text from " + table + " r order by id", String.class);
    }

    /** Never on half a microsecond, which the server's own parser rounds to even. */
    private Instant instant() {
        return Instant.ofEpochSecond(
                random.nextLong(-50_000_000_000L, 50_000_000_000L), random.nextInt(500_000_000) * 2L + 1);
    }

    @Test
    void numbers() {
        storesItsLiteral("binary", "int8", id -> id % 2 == 0 ? (Object) random.nextLong() : (Object) random.nextInt());
        storesItsLiteral("binary", "int4", id -> (long) random.nextInt());
        storesItsLiteral("binary", "int2", id -> (short) random.nextInt());
        storesItsLiteral("binary", "numeric", id -> id < 2 ? Long.MIN_VALUE + id : id - 100L);
        for (String type : List.of("numeric", "numeric(60, 3)")) {
            storesItsLiteral(
                    "binary",
                    type,
                    id -> BigDecimal.valueOf(random.nextLong() >> random.nextInt(64), random.nextInt(-30, 30)));
            storesItsLiteral("binary", type, id -> BigDecimal.valueOf(0, id % 20 - 10));
        }
        List<Double> edges = List.of(Double.NaN, Double.NEGATIVE_INFINITY, -0.0, Double.MIN_VALUE, Double.MAX_VALUE);
        storesItsLiteral(
                "binary",
                "float8",
                id -> id < edges.size() ? edges.get(id) : Double.longBitsToDouble(random.nextLong()));
        storesItsLiteral("binary", "float4", id -> Float.intBitsToFloat(random.nextInt()));
    }

    @Test
    void times() {
        storesItsLiteral("binary", "timestamptz", id -> instant());
        storesItsLiteral("binary", "timestamptz(2)", id -> instant().atOffset(ZoneOffset.ofHours(id % 12)));
        storesItsLiteral("binary", "timestamptz", id -> instant().atZone(ZoneId.of("Asia/Kathmandu")));
        storesItsLiteral("binary", "timestamp", id -> LocalDateTime.ofInstant(instant(), ZoneOffset.UTC));
        storesItsLiteral("binary", "date", id -> LocalDate.ofInstant(instant(), ZoneOffset.UTC));
    }

    @Test
    void textAndTheRest() {
        pg.execute("create type mood as enum ('GLAD', 'SAD')");
        for (String type : List.of("text", "varchar(20)", "char(20)")) {
            storesItsLiteral("binary", type, id -> "\\N\t'語🍵\n ".repeat(id % 3));
        }
        storesItsLiteral("binary", "mood", id -> Mood.values()[id % 2]);
        storesItsLiteral("binary", "json", id -> "{\"é\":  " + id + "}");
        storesItsLiteral("binary", "jsonb", id -> "{\"é\":  " + id + "}");
        storesItsLiteral("binary", "uuid", id -> new UUID(random.nextLong(), random.nextLong()));
        storesItsLiteral("binary", "boolean", id -> random.nextBoolean());
    }

    @Test
    void aPieceWithAValueThatNeedsItsLiteralGoesWholeAsText() {
        pg.execute("create domain positive as int check (value >= 0)");

        storesItsLiteral("text", "int8", id -> id == 200 ? (Object) "200" : (Object) id);
        storesItsLiteral("text", "timestamptz", id -> id == 200 ? "infinity" : instant());
        storesItsLiteral("text", "numeric", id -> BigDecimal.valueOf(1, id * 10));
        storesItsLiteral("text", "float8", id -> id / 10f);
        storesItsLiteral("text", "positive", id -> id);
    }

    @Test
    void aBadValueFailsAsItsLiteralWouldAndNamesItsRow() {
        pg.execute("create table small (id int, value int2); create table short (id int, value varchar(3))");

        Throwable tooLarge = failureOf(load("small", cells(id -> id == 250 ? 40_000 : id)));
        Throwable tooLong = failureOf(load("short", cells(id -> id == 250 ? "four" : "one")));

        assertThat(copies).containsExactly("binary");
        assertThat(List.of(sqlState(tooLarge), sqlState(tooLong))).containsExactly("22003", "22001");
        assertThat(List.of(tooLarge, tooLong))
                .allSatisfy(failure -> assertThat(failure).hasStackTraceContaining("Input row 251 failed"));
    }

    @Test
    void aColumnThatChangesItsTypeMeanwhileIsNotMisread() {
        pg.execute("create table changing (id int, value int8)");
        Mono<Cell> change = Mono.<Cell>fromRunnable(() -> pg.execute("alter table changing alter value type float8"))
                .subscribeOn(Schedulers.boundedElastic());

        Throwable failure = failureOf(load("changing", cells(id -> 5L).concatWith(change)));

        assertThat(failure).hasStackTraceContaining("type was changed during the load");
        assertThat(rows("changing")).isEmpty();
    }

    @Test
    void rowsThatReferToLaterOnesStillFitOnePiece() {
        String parted = "create table %1$s (id int8 primary key, value int8%2$s) partition by range (id);"
                + " create table %1$s_all partition of %1$s default;";
        pg.execute(
                "create table chain (id int8 primary key, value int8 references chain)",
                parted.formatted("own", "") + "alter table own_all add foreign key (value) references own_all",
                parted.formatted("up", " references up"),
                parted.formatted("plain", ""));
        int rows = 45_000;
        Flux<Cell> forward = Flux.range(0, rows).map(id -> new Cell(id, rows - 1));

        for (String table : List.of("chain", "own", "up_all")) {
            assertThat(await(load(table, forward))).as(table).isEqualTo(rows);
        }
        await(load("plain", forward));
        assertThat(copies).containsExactly("binary", "binary");
    }

    @Test
    void aRoleThatMayOnlyInsertCanLoad() {
        String role = pg.schema() + "_writer";
        pg.execute(
                "create table log (id int, value int)",
                "create role " + role,
                "grant usage on schema " + pg.schema() + " to " + role,
                "grant insert on log to " + role);
        try {
            assertThat(await(REQUIRED.setting("role", role).run(load("log", cells(id -> id)))))
                    .isEqualTo(ROWS);
        } finally {
            pg.execute("drop owned by " + role, "drop role " + role);
        }
    }
}
