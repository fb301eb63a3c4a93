package dev.enlist.conformance.values;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.conformance.Path;
import dev.enlist.sql.MappingException;
import dev.enlist.sql.Query;
import dev.enlist.sql.Rows;
import dev.enlist.tx.TransactionScope;
import java.time.Instant;
import java.time.LocalDateTime;
import java.util.List;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;

class ZonesTest extends InAnyZone {

    private static final Instant NOON = Instant.parse("2024-07-01T12:00:00Z");
    private static final String SELECT_NOON = "select timestamp '2024-07-01 12:00'";
    private static final String WITH_RULES = "AAA-1BBB,M3.5.0,M10.5.0";

    record Event(String note, Instant at) {}

    @BeforeEach
    void createEvents() {
        pg.execute("create table event (note text, at timestamp); create table zoned (note text, at timestamptz)");
        connect("UTC", "");
    }

    private Mono<Long> copy(String table) {
        return db.copyInto(table, Flux.just(new Event("a\tb\\", NOON)));
    }

    private Rows<Instant> noon() {
        return db.sql(SELECT_NOON).mapTo(Instant.class);
    }

    private List<String> stored() {
        return pg.queryList("select at::text from event", String.class);
    }

    @ParameterizedTest
    @ValueSource(
            strings = {
                "GMT-09:00",
                "GMT+9",
                "GMT-13",
                "UTC+3",
                "-7",
                "5.5",
                "<-03>3",
                "JST-9",
                "EST",
                "EST5EDT",
                "Etc/GMT+9",
                "GMT"
            })
    void aZonesNameMeansWhatItMeansToTheServer(String zone) {
        record Both(Instant ours, Instant theirs, LocalDateTime local) {}
        Mono<Both> read = db.sql("select at as ours, at::timestamptz as theirs, at as local from event")
                .mapTo(Both.class)
                .one();
        Mono<LocalDateTime> local = db.sql("select at::timestamptz from event")
                .map(row -> row.get(0, LocalDateTime.class))
                .one();
        TransactionScope scope = REQUIRED.setting("TimeZone", zone);

        await(scope.run(copy("event")));

        Both both = await(scope.run(read));
        assertThat(both.ours()).isEqualTo(both.theirs()).isEqualTo(NOON);
        assertThat(await(scope.run(local))).isEqualTo(both.local());
        assertThat(await(noon().one())).isEqualTo(NOON);
    }

    @Test
    void aChangeHoldsFromTheNextStatement() {
        Rows<Instant> before = noon();
        Rows<Instant> after = noon();
        Query change = db.sql("set local time zone 'Asia/Tokyo'");

        var results = await(REQUIRED.run(db.batch(before, change, after).execute()));
        List<Instant> streamed = await(REQUIRED.run(db.sql(
                        SELECT_NOON + "; select set_config('TimeZone', '+02:00', true); " + SELECT_NOON)
                .results()
                .collectList()
                .flatMapMany(all ->
                        Flux.concat(all.get(0).rows(Instant.class), all.get(2).rows(Instant.class)))
                .collectList()));
        await(REQUIRED.run(change.defer().then(copy("event"))));

        assertThat(results.get(before)).containsExactly(NOON);
        assertThat(results.get(after)).containsExactly(NOON.minusSeconds(9 * 3_600));
        assertThat(streamed).containsExactly(NOON, NOON.plusSeconds(2 * 3_600));
        assertThat(stored()).containsExactly("2024-07-01 21:00:00");
        assertThat(await(noon().one())).isEqualTo(NOON);
    }

    @Test
    void aRolledBackChangeIsForgotten() {
        Mono<Long> failing =
                db.sql("set local time zone 'Asia/Tokyo'").update().then(Mono.error(new IllegalStateException()));

        assertThat(await(REQUIRED.run(
                        TransactionScope.nested().run(failing).onErrorComplete().then(noon().one()))))
                .isEqualTo(NOON);
    }

    @Test
    void everyPieceOfAStreamAndOfALoadHasTheZone() {
        TransactionScope scope = REQUIRED.setting("TimeZone", "-09:00");

        await(scope.run(db.copyInto("event", Flux.range(0, 4_000).map(i -> new Event("x".repeat(1_000), NOON)))));

        assertThat(stored()).hasSize(4_000).containsOnly("2024-07-01 21:00:00");
        assertThat(await(scope.run(db.sql("select at from event").mapTo(Instant.class).stream()
                        .collectList())))
                .hasSize(4_000)
                .containsOnly(NOON);
    }

    @Test
    void aZoneThatJavaLacksIsRefusedOnlyWhereItMatters() {
        TransactionScope scope = REQUIRED.setting("TimeZone", WITH_RULES);

        await(scope.run(copy("zoned")));

        assertThat(await(scope.run(
                        db.sql("select * from zoned").mapTo(Event.class).one())))
                .isEqualTo(new Event("a\tb\\", NOON));
        assertThat(failureOf(scope.run(copy("event")))).hasMessageContainingAll("Event.at", "TimeZone", "updateEach");
        assertThat(failureOf(scope.run(noon().one())))
                .isInstanceOf(MappingException.class)
                .hasMessageContaining("TimeZone");
        assertThat(failureOf(
                        scope.stream(db.sql(SELECT_NOON).results().concatMap(result -> result.rows(Instant.class)))))
                .isInstanceOf(MappingException.class);
    }

    @Test
    void anOrdinaryZoneCostsNoRoundTrip() {
        db = path.database(pg.relayedPool(1));
        await(db.sql("select 1").update());

        pg.relay().resetRoundTrips();
        await(noon().one());
        assertThat(pg.relay().roundTrips()).isEqualTo(1);

        if (path == Path.PIPELINED) {
            pg.relay().resetRoundTrips();
            await(copy("event"));
            await(REQUIRED.setting("TimeZone", "Asia/Tokyo").run(noon().one()));
            // The load asks for its columns, and the scope commits.
            assertThat(pg.relay().roundTrips()).isEqualTo(2 + 2);
        }
    }
}
