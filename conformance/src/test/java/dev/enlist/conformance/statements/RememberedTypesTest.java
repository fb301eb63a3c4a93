package dev.enlist.conformance.statements;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.conformance.servers.NeedsOwnSession;
import dev.enlist.sql.Database;
import dev.enlist.sql.Query;
import dev.enlist.tx.TransactionScope;
import java.time.Instant;
import java.util.List;
import java.util.UUID;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;

/** What the server has said of a text is kept for as long as it holds, and no longer. */
class RememberedTypesTest extends WithTypedColumns {

    @NeedsOwnSession("it counts round trips through a relay")
    @Test
    void aKnownTextCostsNoRoundTripWhateverIsNull() {
        Database relayed = path.database(pg.relayedPool(1));
        Query update = relayed.sql("update p set key = :k, body = :b, status = :s, at = :at where id in (:ids)");
        await(update.bind("k", KEY)
                .bind("b", "b")
                .bind("s", Status.NEW)
                .bind("at", Instant.EPOCH)
                .bind("ids", List.of(1))
                .update());

        pg.relay().resetRoundTrips();
        await(update.bind("k", null)
                .bind("b", null)
                .bind("s", null)
                .bind("at", null)
                .bind("ids", List.of())
                .update());
        await(update.bind("k", KEY)
                .bind("b", null)
                .bind("s", Status.DONE)
                .bind("at", null)
                .bind("ids", List.of(2))
                .update());

        assertThat(pg.relay().roundTrips()).isEqualTo(2);
    }

    @NeedsOwnSession("it counts round trips through a relay")
    @Test
    void noMixOfNullsIsAskedAboutAgain() {
        Database relayed = path.database(pg.relayedPool(1));
        Query filters = relayed.sql(IntStream.range(0, 6)
                .mapToObj(i -> " and id = coalesce(:f" + i + ", id)")
                .collect(Collectors.joining("", "select concat(:s) from p where true", "")));
        Flux<Long> all = Flux.range(0, 64)
                .concatMap(mix -> IntStream.range(0, 6)
                        .boxed()
                        .reduce(
                                filters.bind("s", "s"),
                                (query, i) -> query.bind("f" + i, (mix >> i & 1) == 0 ? 1 : null),
                                (a, b) -> a)
                        .update())
                .concatWith(relayed.sql("update p set id = coalesce(:a, :b, id), doc = to_jsonb(:s)")
                        .bind("a", null)
                        .bind("b", null)
                        .bind("s", "s")
                        .update());
        await(all.then());

        pg.relay().resetRoundTrips();
        await(all.then());

        assertThat(pg.relay().roundTrips()).isEqualTo(65);
    }

    @Test
    void theOrderOfValuesDoesNotMatter() {
        Query among = db.sql("select :u in (:all)").bind("all", List.of(KEY));
        Query overlap = db.sql("select :a && :b");

        assertThat(Stream.of(KEY, UUID.fromString(KEY), KEY, UUID.fromString(KEY))
                        .map(key ->
                                await(among.bind("u", key).mapTo(Boolean.class).one())))
                .containsOnly(true);
        assertThat(Stream.of(List.of(1), List.of())
                        .map(list -> await(overlap.bind("a", list)
                                .bind("b", list)
                                .mapTo(Boolean.class)
                                .one())))
                .containsExactly(true, false);
    }

    @Test
    void aChangeOfTypeIsFollowedWhenItIsRolledBackOrDeferredOrInABlock() {
        Mono<Long> byEmail =
                db.sql("select from p where email = :e").bind("e", "ANN@x.org").update();
        Mono<Long> byBody =
                db.sql("select from p where body = :b").bind("b", "HELLO").update();
        assertThat(await(REQUIRED.rollbackOnly()
                        .run(db.sql("alter table p alter email type text")
                                .update()
                                .then(byEmail))))
                .isZero();
        assertThat(await(byEmail)).isOne();

        assertThat(await(byBody)).isZero();
        assertThat(await(REQUIRED.rollbackOnly()
                        .run(db.sql("alter table p alter body type citext")
                                .defer()
                                .then(byBody))))
                .isOne();
        assertThat(await(byBody)).isZero();
        await(db.sql("do $$ begin alter table p alter body type citext; end $$").update());
        assertThat(await(byBody)).isOne();
    }

    @NeedsOwnSession("a temporary table is one session's")
    @Test
    void whatASessionLearnsOfItsOwnTablesStaysWithIt() {
        Mono<Long> byEmail =
                db.sql("select from p where email = :e").bind("e", "ANN@x.org").update();

        assertThat(await(TransactionScope.session()
                        .run(db.sql("create temporary table p as select email::text from p")
                                .update()
                                .then(byEmail))))
                .isZero();
        assertThat(await(byEmail)).isOne();
    }

    @Test
    void aChangeOfTypeThroughTheDatabaseIsFollowed() {
        Mono<Long> found =
                db.sql("select from p where body = :b").bind("b", "HELLO").update();
        assertThat(await(found)).isZero();

        await(db.sql("alter table p alter body type citext").update());

        assertThat(await(found)).isOne();
    }

    @Test
    void aChangeOfTypeByAnotherProgramFailsOneRunAtMost() {
        Mono<Long> set = db.sql("update p set day = :k").bind("k", KEY).update();
        await(set);

        pg.execute("alter table p alter day type uuid using day::uuid");

        assertThat(await(set.retry(1))).isEqualTo(2);
    }

    @Test
    void aLabelThatIsAddedLaterFollowsTheCaseOfTheOthers() {
        pg.execute("create type few as enum ('new'); create table f (few few)");
        Query insert = db.sql("insert into f values (:s)");
        await(insert.bind("s", Status.NEW).update());

        pg.execute("alter type few add value 'done'");
        await(insert.bind("s", Status.DONE).update());

        assertThat(await(db.sql("select few from f order by 1")
                        .mapTo(Status.class)
                        .list()))
                .containsExactly(Status.NEW, Status.DONE);
    }

    @Test
    void eachSearchPathHasItsOwnAnswer() {
        pg.execute("create table v (v text); create schema " + pg.schema() + "_b; create table " + pg.schema()
                + "_b.v (v uuid)");
        Mono<Long> insert = db.sql("insert into v values (:k)").bind("k", KEY).update();
        try {
            assertThat(await(insert)).isOne();
            assertThat(await(REQUIRED.setting("search_path", pg.schema() + "_b").run(insert)))
                    .isOne();
        } finally {
            pg.execute("drop schema " + pg.schema() + "_b cascade");
        }
    }
}
