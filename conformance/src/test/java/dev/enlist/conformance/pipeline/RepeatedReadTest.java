package dev.enlist.conformance.pipeline;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.sql.Database;
import dev.enlist.sql.Query;
import dev.enlist.sql.Rows;
import dev.enlist.test.PostgresExtension;
import dev.enlist.test.TestDatabase;
import dev.enlist.tx.TransactionScope;
import io.r2dbc.spi.ConnectionFactory;
import java.time.Duration;
import java.time.Instant;
import java.time.OffsetDateTime;
import java.util.List;
import java.util.function.Function;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;

/** From a statement's second execution on, some columns come in binary. No caller may be able to tell. */
@ExtendWith(PostgresExtension.class)
class RepeatedReadTest {

    private static final Duration PATIENCE = Duration.ofSeconds(60);
    private static final TransactionScope REQUIRED = TransactionScope.required();
    private static final String EDGES = """
            select t::timestamp, t::timestamptz, n::int8, (n::int8 >> 32)::int4, 'text' from (values
                ('2026-03-04 05:06:07', '0'), ('1999-12-31 23:59:59.999999', '-1'), (null, null),
                ('0001-01-01 00:00:00.1', '9223372036854775807'), ('0001-12-31 12:00:00.00012 BC', '-9223372036854775808'),
                ('4713-01-02 00:00:00 BC', '4294967296'), ('294276-12-30 00:00:00', '1'),
                ('infinity', '2'), ('-infinity', '3')) edges (t, n)""";

    private static Database inUtc(ConnectionFactory oneConnection) {
        Database db = Database.of(oneConnection);
        db.sql("set time zone 'UTC'").update().block(PATIENCE);
        return db;
    }

    private static Mono<List<List<Object>>> read(Database db) {
        return rows(db, EDGES).list();
    }

    private static Rows<List<Object>> rows(Database db, String sql) {
        return db.sql(sql)
                .map(row -> IntStream.range(0, 5)
                        .boxed()
                        .flatMap(column -> Stream.of(row.get(column), row.get(column, String.class)))
                        .toList());
    }

    @ParameterizedTest
    @ValueSource(strings = {"UTC", "Etc/UTC", "Asia/Kathmandu", "UTC+3", "Africa/Abidjan"})
    void everyExecutionGivesWhatTheDriverDoes(String zone, TestDatabase pg) {
        Database db = Database.of(pg.pool(1));
        db.sql("select set_config('TimeZone', :zone, false)")
                .bind("zone", zone)
                .update()
                .block(PATIENCE);
        List<List<Object>> expected = read(db.portable()).block(PATIENCE);

        assertThat(read(db).repeat(2).collectList().block(PATIENCE)).hasSize(3).containsOnly(expected);
    }

    @Test
    void aTimeZoneSetInTheSameFlightIsHonoured(TestDatabase pg) {
        Database db = Database.of(pg.pool(1));
        TransactionScope elsewhere = TransactionScope.required().setting("TimeZone", "Asia/Kathmandu");
        db.sql("set time zone 'UTC'").update().then(read(db)).block(PATIENCE);

        assertThat(elsewhere.run(read(db)).block(PATIENCE))
                .isEqualTo(elsewhere.run(read(db.portable())).block(PATIENCE));
    }

    @ParameterizedTest
    @ValueSource(booleans = {false, true})
    void aTimeZoneSetByTheQueryItselfIsHonoured(boolean streamed, TestDatabase pg) {
        Database db = inUtc(pg.pool(1));
        Rows<String> rows = db.sql("select timestamptz '2026-01-01Z' from set_config('TimeZone', 'Asia/Tokyo', true)")
                .mapTo(String.class);
        Mono<List<String>> read = REQUIRED.run(streamed ? rows.stream().collectList() : rows.list());

        assertThat(read.repeat(2).collectList().block(PATIENCE))
                .hasSize(3)
                .containsOnly(List.of("2026-01-01 09:00:00+09"));
    }

    @Test
    void everyPieceOfAStreamGivesWhatTheDriverDoes(TestDatabase pg) {
        Database db = inUtc(pg.pool(1));
        String sql = EDGES + ", generate_series(1, 100)";
        Mono<List<List<Object>>> streamed = REQUIRED.run(rows(db, sql).stream().collectList());

        assertThat(streamed.repeat(2).collectList().block(PATIENCE))
                .hasSize(3)
                .containsOnly(rows(db.portable(), sql).list().block(PATIENCE));
    }

    private record Moment(int n, OffsetDateTime at, String read, String written) {}

    /** The first pieces have 16 and 512 rows, so the results end inside a piece and at the end of one. */
    @ParameterizedTest
    @CsvSource({
        "Asia/Kathmandu, 528, true",
        "Asia/Kathmandu, 529, false",
        "'ABC3DEF,M3.2.0,M11.1.0', 527, true",
        "UTC+3, 20000, true",
        "UTC, 20000, true"
    })
    void aStreamFollowsAZoneThatAFunctionSetsBetweenItsPieces(
            String zone, int count, boolean deferred, TestDatabase pg) {
        pg.execute("create function move(zone text) returns text return set_config('TimeZone', zone, true)");
        Database db = inUtc(pg.pool(1));
        Function<String, Mono<?>> move = to -> {
            Query call = db.sql("select move(:zone::text)").bind("zone", to);
            return deferred ? call.defer() : call.update();
        };
        Flux<Moment> moments = db.sql("""
                select n, at, at as read, at::text as written
                from (select n, timestamptz '2026-01-01Z' + n * interval '1 hour' as at from generate_series(1, :count) n) t""").bind("count", count).mapTo(Moment.class).stream()
                .flatMapSequential(it -> it.n == 1 || it.n == 1_000
                        ? move.apply(it.n == 1 ? zone : "UTC").thenReturn(it)
                        : Mono.just(it));

        for (int run = 0; run < 3; run++) {
            List<Moment> all = REQUIRED.run(moments.collectList()).block(PATIENCE);

            assertThat(all)
                    .extracting(Moment::n)
                    .isEqualTo(IntStream.rangeClosed(1, count).boxed().toList());
            assertThat(all).allSatisfy(it -> {
                assertThat(it.read).isEqualTo(it.written);
                assertThat(it.at)
                        .hasToString(OffsetDateTime.parse(it.written.replace(' ', 'T'))
                                .toString());
            });
            assertThat(all.get(16).written.endsWith("+00")).isEqualTo(zone.equals("UTC"));
            assertThat(all.get(count - 1).written.endsWith("+00")).isEqualTo(count > 10_000);
        }
    }

    @Test
    void aStreamedWriteRunsOnceThoughTheZoneChanges(TestDatabase pg) {
        pg.execute("create table event (n int, at timestamptz default '2026-01-01Z')");
        Database db = inUtc(pg.pool(1));
        Flux<String> times =
                db.sql("insert into event select generate_series(1, 600) returning at").mapTo(String.class).stream()
                        .flatMapSequential(at -> db.sql("set local time zone 'Asia/Kathmandu'")
                                .defer()
                                .thenReturn(at));

        assertThat(REQUIRED.run(times.collectList()).repeat(2).collectList().block(PATIENCE))
                .hasSize(3)
                .allSatisfy(all -> assertThat(all)
                        .hasSize(600)
                        .startsWith("2026-01-01 00:00:00+00")
                        .endsWith("2026-01-01 05:45:00+05:45"));
        assertThat(pg.queryLong("select count(*) from event")).isEqualTo(1_800);
    }

    @Test
    void aStreamThatStaysInUtcNeedsNoFetchStatement(TestDatabase pg) {
        Database db = inUtc(pg.relayedPool(1));
        pg.relay().cutBefore("FETCH");
        Flux<Instant> busy = db.sql("select now() from generate_series(1, 600)").mapTo(Instant.class).stream()
                .delayUntil(each -> db.sql("select 1").defer());

        assertThat(REQUIRED.run(busy.count()).repeat(2).collectList().block(PATIENCE))
                .containsExactly(600L, 600L, 600L);
    }
}
