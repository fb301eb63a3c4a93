package dev.enlist.conformance.bulk;

import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.params.provider.Arguments.arguments;

import dev.enlist.conformance.OnBothPaths;
import dev.enlist.conformance.servers.NeedsOwnSession;
import dev.enlist.sql.Database;
import dev.enlist.sql.Sql;
import dev.enlist.tx.TransactionScope;
import java.math.BigDecimal;
import java.time.DayOfWeek;
import java.time.Duration;
import java.time.Instant;
import java.time.LocalDateTime;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Consumer;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.Arguments;
import org.junit.jupiter.params.provider.MethodSource;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;

/** A record that can be read from a table can be copied into it. */
class CopyTargetsTest extends OnBothPaths {

    record Site(int id, String addressLine1, String displayName, int twice) {}

    record Place(double lat, double lon) {}

    record Address(String city, Optional<Place> place) {}

    record Note(long id, String tenant, String doc) {}

    private List<String> rows(String table) {
        return pg.queryList("select r::text from " + table + " r order by id", String.class);
    }

    private void createSites() {
        pg.execute("""
                create table site (id int generated always as identity, address_line_1 text, "displayName" text,
                    twice int generated always as (2 * id) stored)""");
    }

    @Test
    void columnsAreMatchedAsInReadingAndGeneratedOnesAreLeftOut() {
        createSites();
        AtomicInteger subscriptions = new AtomicInteger();
        Flux<Site> first = Flux.just(new Site(7, "a", "b", 0)).doOnSubscribe(it -> subscriptions.incrementAndGet());

        assertThat(await(db.copyInto("site", first))).isEqualTo(1);
        assertThat(await(REQUIRED.run(db.copyInto("site", Flux.just(new Site(8, "c", null, 0))))))
                .isEqualTo(1);

        assertThat(rows("site")).containsExactly("(7,a,b,14)", "(8,c,,16)");
        assertThat(subscriptions).hasValue(1);
    }

    @Test
    void aLoadOfSeveralPiecesKeepsItsOrder() {
        createSites();
        pg.execute("alter table site add position serial");
        String wide = "x".repeat(10_000);

        assertThat(await(db.copyInto("site", Flux.range(1, 300).map(id -> new Site(id, wide, "n", 0)))))
                .isEqualTo(300);
        assertThat(pg.queryLong("select count(*) from site where id = position"))
                .isEqualTo(300);
    }

    @Test
    void theColumnInSnakeCaseComesFirstAndOthersMustNotBeAmbiguous() {
        record Named(int id, String displayName) {}
        Mono<Long> load = db.copyInto("named", Flux.just(new Named(1, "a")));
        pg.execute("create table named (id int, \"displayName\" text, display_name text, displayname text)");

        await(REQUIRED.run(load));
        assertThat(rows("named")).containsExactly("(1,,a,)");

        pg.execute("alter table named drop display_name");
        assertThat(failureOf(load)).hasMessageContainingAll("Named.displayName", "displayname", "list of columns");
    }

    @Test
    void nestedRecordsFillPrefixedColumns() {
        record Customer(int id, Address address, String addressCity) {}
        pg.execute(
                "create table customer (id int, address_city text, address_place_lat float8, address_place_lon float8)");
        List<Customer> customers = List.of(
                new Customer(1, new Address("Oslo", Optional.of(new Place(1.5, 2))), "Oslo"),
                new Customer(2, new Address("Rome", Optional.empty()), "Rome"),
                new Customer(3, null, null));

        await(db.copyInto("customer", Flux.fromIterable(customers)));

        assertThat(rows("customer")).containsExactly("(1,Oslo,1.5,2)", "(2,Rome,,)", "(3,,,)");
        assertThat(await(db.sql("table customer").mapTo(Customer.class).list())).isEqualTo(customers);
    }

    @Test
    void withoutACodecAFlatListIsAJsonArrayAndAnythingElseAsksForOne() {
        record Tagged(int id, Object tags) {}
        pg.execute("create table tagged (id int, tags jsonb)");

        await(db.copyInto("tagged", Flux.just(new Tagged(1, List.of()))));
        assertThat(pg.queryList("select tags::text from tagged", String.class)).containsExactly("[]");
        await(db.copyInto(
                "tagged",
                Flux.just(
                        new Tagged(2, List.of("a\"b", "c")),
                        new Tagged(3, new long[] {1, 2}),
                        new Tagged(4, Arrays.asList(true, null)))));

        assertThat(pg.queryList("select tags::text from tagged where id > 1 order by id", String.class))
                .containsExactly("[\"a\\\"b\", \"c\"]", "[1, 2]", "[true, null]");
        for (Object other : List.of(Map.of("a", 1), List.of(List.of(1)))) {
            assertThat(failureOf(db.copyInto("tagged", Flux.just(new Tagged(5, other)))))
                    .hasMessageContainingAll("tags", "Database.json(codec)");
        }
    }

    @Test
    void aTableThatIsMissingIsNoRowsFault() {
        record Id(int id) {}

        Throwable failure = failureOf(db.copyInto("absent", Flux.range(0, 3).map(Id::new)));

        assertThat(sqlState(failure)).isEqualTo("42P01");
        assertThat(failure.getSuppressed())
                .noneMatch(note -> String.valueOf(note.getMessage()).contains("input row"));
    }

    @Test
    void aComponentWithoutAColumnIsRefused() {
        record Shop(int id, Place place) {}
        pg.execute("create table shop (id int, place_lat float8)");

        assertThat(failureOf(db.copyInto("shop", Flux.just(new Shop(1, new Place(1, 2))))))
                .hasMessageContaining("place_lon");
        assertThat(sqlState(failureOf(db.copyInto("t", Flux.just(new Place(1, 2))))))
                .isEqualTo("42703");
    }

    @Test
    void aTemporaryTableOfTheTransactionIsSeen() {
        record Line(String line1) {}

        assertThat(await(REQUIRED.run(db.sql("create temp table line (line_1 text) on commit drop")
                        .update()
                        .then(db.copyInto("line", Flux.just(new Line("a"))))
                        .then(db.sql("table line").mapTo(String.class).one()))))
                .isEqualTo("a");
    }

    /** Gives the test a role that may insert only notes of the tenant "a". */
    private void withTenantRole(Consumer<String> test) {
        String role = pg.schema() + "_tenant";
        pg.execute(
                "create table note (id bigint generated always as identity, tenant text, doc jsonb)",
                "alter table note enable row level security",
                "create policy own on note using (tenant = 'a')",
                "create role " + role,
                "grant usage on schema " + pg.schema() + " to " + role,
                "grant insert on note to " + role);
        try {
            test.accept(role);
        } finally {
            pg.execute("drop owned by " + role, "drop role " + role);
        }
    }

    @Test
    void underRowLevelSecurityRowsAreInsertedAndChecked() {
        Flux<Note> own = Flux.range(1, 1_500).map(id -> new Note(id, "a", id % 2 == 0 ? null : "[" + id + "]"));
        withTenantRole(role -> {
            TransactionScope asTenant = REQUIRED.setting("role", role);
            Throwable foreign =
                    failureOf(asTenant.run(db.copyInto("note", own.concatWithValues(new Note(0, "b", "1")))));
            assertThat(sqlState(foreign)).isEqualTo("42501");
            assertThat(rows("note")).isEmpty();

            assertThat(await(asTenant.run(db.copyInto("note", own)))).isEqualTo(1_500);
            assertThat(await(asTenant.run(db.copyInto("note", List.of("ID", "\"tenant\"", "doc"), own.take(1)))))
                    .isEqualTo(1);
            assertThat(rows("note")).hasSize(1_501).startsWith("(1,a,[1])", "(1,a,[1])", "(2,a,)");
        });
    }

    static Stream<Arguments> copiedValues() {
        return Stream.of(
                arguments("int", 1.5),
                arguments("int", new BigDecimal("1.5")),
                arguments("int", 2.0),
                arguments("int", 2L),
                arguments("int", "007"),
                arguments("int[]", List.of(1.5)),
                arguments("int[]", List.of(1L)),
                arguments("numeric", 0.1 + 0.2),
                arguments("float8", 0.1f),
                arguments("boolean", 1),
                arguments("text", true),
                arguments("text", 1e20),
                arguments("text", List.of("a b", "c")),
                arguments("text", new byte[] {1}),
                arguments("text", Duration.ofHours(1)),
                arguments("text", DayOfWeek.MONDAY),
                arguments("int", DayOfWeek.MONDAY),
                arguments("date", LocalDateTime.of(2020, 1, 1, 12, 0)),
                arguments("timestamp", Instant.EPOCH),
                arguments("jsonb", 5),
                arguments("varchar(2)", "abc"));
    }

    @ParameterizedTest
    @MethodSource("copiedValues")
    void underRowLevelSecurityAValueIsStoredOrRefusedAsWithoutIt(String type, Object value) {
        record Valued(String tenant, Object v) {}
        Mono<Long> load = db.copyInto("note", Flux.just(new Valued("a", value)));
        withTenantRole(role -> {
            pg.execute("alter table note add v " + type);
            List<List<String>> outcomes = Stream.of(REQUIRED, REQUIRED.setting("role", role))
                    .map(scope -> {
                        pg.execute("truncate note");
                        Throwable failure = await(
                                scope.run(load).then(Mono.<Throwable>empty()).onErrorResume(Mono::just));
                        return failure != null
                                ? List.of(sqlState(failure))
                                : pg.queryList("select v::text from note", String.class);
                    })
                    .toList();
            assertThat(outcomes.get(1)).hasSize(1).isEqualTo(outcomes.get(0));
        });
    }

    @Test
    @NeedsOwnSession("it sets the session's role")
    void aSmallLoadOutsideATransactionFallsBackToInsertsToo() {
        Database single = path.database(pg.pool(1));
        withTenantRole(role -> {
            await(single.sql("set role :role")
                    .bind("role", Sql.identifier(role))
                    .update());

            assertThat(await(single.copyInto("note", Flux.just(new Note(1, "a", "[]")))))
                    .isEqualTo(1);

            await(single.sql("reset role").update());
            assertThat(rows("note")).containsExactly("(1,a,[])");
        });
    }

    @Test
    void aFailureThatTheColumnsDoNotExplainIsNotTriedAgain() {
        record Count(String n) {}
        pg.execute("create table tally (id serial, n int)");

        Throwable failure = failureOf(db.copyInto("tally", Flux.just(new Count("1"), new Count("many"))));

        assertThat(sqlState(failure)).isEqualTo("22P02");
        assertThat(pg.queryLong("select last_value from tally_id_seq")).isEqualTo(1);
    }

    @Test
    void anArrayThatTheSourceReusesIsWrittenAsItWas() {
        record Chunk(int id, int[] data) {}
        pg.execute("create table chunk (id int, data int[])");
        int[] buffer = new int[1];

        await(db.copyInto("chunk", Flux.range(1, 3).map(id -> {
            buffer[0] = id;
            return new Chunk(id, buffer);
        })));

        assertThat(rows("chunk")).containsExactly("(1,{1})", "(2,{2})", "(3,{3})");
    }
}
