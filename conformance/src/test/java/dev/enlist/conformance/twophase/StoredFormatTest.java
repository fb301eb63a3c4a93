package dev.enlist.conformance.twophase;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.enlist.test.Relay;
import dev.enlist.test.TestDatabase;
import dev.enlist.tx.Coordinator;
import dev.enlist.tx.InDoubtTransaction;
import dev.enlist.tx.InDoubtTransaction.Decision;
import dev.enlist.tx.RecoveryReport;
import dev.enlist.tx.Transaction;
import io.r2dbc.spi.ConnectionFactories;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

/** Users have these values stored. If a test here fails, the format needs a new version, not a new test. */
class StoredFormatTest extends OnTwoServers {

    private static final String LOG = "0f8fad5b-d9cb-469f-a165-70867728950e";

    @BeforeEach
    void fixTheIdentity() {
        pg.execute("update enlist_coordinator set log = '" + LOG + "'");
    }

    @Test
    void writesVersionOne() {
        Relay.Hold commit = pg.relay().holdRequestsFrom(COMMIT);
        CompletableFuture<Transaction> running =
                distributed.run(insertBoth(1).then(Transaction.current())).toFuture();
        commit.awaitHeld();
        List<String> gids = prepared();
        commit.release();
        String id = await(running).id();

        assertThat(gids).containsExactly("enlist:1:0f8fad5b-d9cb-469f-a165-70867728950e:default:" + id + ":b:1");
        assertThat(texts("select concat_ws('|', id, version, coordinator, outcome, participants,"
                        + " keep_until - now() between '55 minutes' and '1 hour') from enlist_decision"))
                .containsExactly(id + "|1|default|commit|{" + label() + "}|t");
        assertThat(texts("select concat_ws(' ', table_name, column_name, udt_name) from information_schema.columns"
                        + " where table_schema = current_schema() and table_name like 'enlist%'"
                        + " order by table_name, ordinal_position"))
                .containsExactly(
                        "enlist_coordinator one_row bool",
                        "enlist_coordinator version int4",
                        "enlist_coordinator log uuid",
                        "enlist_decision id uuid",
                        "enlist_decision version int4",
                        "enlist_decision coordinator text",
                        "enlist_decision outcome text",
                        "enlist_decision participants _text",
                        "enlist_decision keep_until timestamptz");
    }

    @Test
    void readsVersionOne() {
        pg.execute("insert into enlist_decision values"
                + " ('11111111-1111-1111-1111-111111111111', 1, 'default', 'commit', '{" + label()
                + "}', '2020-01-01'),"
                + " ('22222222-2222-2222-2222-222222222222', 1, 'default', 'abort', '{}', '2020-01-01')");
        prepare(1, "enlist:1:0f8fad5b-d9cb-469f-a165-70867728950e:default:11111111-1111-1111-1111-111111111111:b:1");
        prepare(2, "enlist:1:0f8fad5b-d9cb-469f-a165-70867728950e:default:11111111-1111-1111-1111-111111111111:b:27");
        prepare(3, "enlist:1:0f8fad5b-d9cb-469f-a165-70867728950e:default:22222222-2222-2222-2222-222222222222:b:1");
        prepare(4, "enlist:1:0f8fad5b-d9cb-469f-a165-70867728950e:default:33333333-3333-3333-3333-333333333333:b:1");
        assertThat(await(coordinator.inDoubt().map(InDoubtTransaction::decision).collectList()))
                .containsExactlyInAnyOrder(Decision.COMMIT, Decision.COMMIT, Decision.ABORT, Decision.UNDECIDED);

        assertThat(recover())
                .extracting(RecoveryReport::committed, RecoveryReport::rolledBack, RecoveryReport::pruned)
                .containsExactly(2, 2, 2L);
        assertThat(otherIds()).containsExactly(1, 2);
        assertThat(texts("select concat_ws('|', id, version, coordinator, outcome, participants) from enlist_decision"))
                .containsExactly("33333333-3333-3333-3333-333333333333|1|default|abort|{}");
    }

    @Test
    void recoversWhatVersionOneLeftBehind() {
        // Nothing that is stored here comes from today's code, not even the tables.
        pg.execute("drop table enlist_coordinator, enlist_decision", """
                create table enlist_coordinator (
                    one_row boolean primary key default true check (one_row),
                    version integer not null,
                    log uuid not null);
                create table enlist_decision (
                    id uuid primary key,
                    version integer not null,
                    coordinator text not null,
                    outcome text not null,
                    participants text[] not null,
                    keep_until timestamptz not null);
                create index enlist_decision_keep_until on enlist_decision (keep_until);
                insert into enlist_coordinator values (true, 1, '7c9e6679-7425-40de-944b-e07fc1f90ae7')""");
        // Only the servers know their own identifiers.
        pg.execute("""
                insert into enlist_decision values
                ('aaaaaaaa-0000-4000-8000-000000000001', 1, 'shop.eu-1', 'commit', '{orders@%s,billing@%s}', '2020-01-01'),
                ('aaaaaaaa-0000-4000-8000-000000000002', 1, 'shop.eu-1', 'abort', '{}', '2020-01-01'),
                ('aaaaaaaa-0000-4000-8000-000000000004', 1, 'shop.eu-1', 'commit', '{billing@7000000000000000001/5}', '2020-01-01'),
                ('aaaaaaaa-0000-4000-8000-000000000005', 1, 'shop.eu-1', 'commit', '{}', '2999-01-01')""".formatted(identity(pg), identity(other)));
        prepare(
                pg,
                1,
                "enlist:1:7c9e6679-7425-40de-944b-e07fc1f90ae7:shop.eu-1:aaaaaaaa-0000-4000-8000-000000000001:orders:1");
        prepare(
                other,
                1,
                "enlist:1:7c9e6679-7425-40de-944b-e07fc1f90ae7:shop.eu-1:aaaaaaaa-0000-4000-8000-000000000001:billing:2");
        prepare(
                other,
                2,
                "enlist:1:7c9e6679-7425-40de-944b-e07fc1f90ae7:shop.eu-1:aaaaaaaa-0000-4000-8000-000000000002:billing:1");
        prepare(
                other,
                3,
                "enlist:1:7c9e6679-7425-40de-944b-e07fc1f90ae7:shop.eu-1:aaaaaaaa-0000-4000-8000-000000000003:billing:1");
        Coordinator upgraded = Coordinator.builder()
                .name("shop.eu-1")
                .decisionsIn("orders", poolA)
                .participant("billing", poolB)
                .build();

        RecoveryReport report = await(upgraded.initialize().then(upgraded.recover()));

        assertThat(report)
                .extracting(
                        RecoveryReport::committed,
                        RecoveryReport::rolledBack,
                        RecoveryReport::pruned,
                        RecoveryReport::isComplete)
                .containsExactly(2, 2, 2L, true);
        assertThat(log()).isEqualTo("7c9e6679-7425-40de-944b-e07fc1f90ae7");
        assertBothHave(1);
        // Kept: the abort that recovery wrote, a decision that names another server, and one whose time has not come.
        assertThat(texts("select concat_ws('|', id, version, coordinator, outcome) from enlist_decision order by id"))
                .containsExactly(
                        "aaaaaaaa-0000-4000-8000-000000000003|1|shop.eu-1|abort",
                        "aaaaaaaa-0000-4000-8000-000000000004|1|shop.eu-1|commit",
                        "aaaaaaaa-0000-4000-8000-000000000005|1|shop.eu-1|commit");

        await(REQUIRED.distributed(upgraded).run(insertBoth(2)));
        assertBothHave(1, 2);
    }

    @Test
    void laterIdsAndRowsAreLeftAloneAndReported() {
        List<String> gids = List.of(
                "enlist:2:" + LOG + ":default:11111111-1111-1111-1111-111111111111/and more",
                "enlist:1:" + LOG + ":default:22222222-2222-2222-2222-222222222222:b:1");
        pg.execute("insert into enlist_decision values"
                + " ('11111111-1111-1111-1111-111111111111', 1, 'default', 'commit', '{}', '2020-01-01'),"
                + " ('22222222-2222-2222-2222-222222222222', 2, 'default', 'abort', '{}', '2020-01-01'),"
                + " ('33333333-3333-3333-3333-333333333333', 2, 'default', 'commit', '{}', '2020-01-01')");
        prepare(1, gids.get(0));
        prepare(2, gids.get(1));

        RecoveryReport report = recover();

        assertThat(report.inDoubt()).extracting(InDoubtTransaction::gid).containsExactlyInAnyOrderElementsOf(gids);
        assertThat(report.inDoubt()).extracting(InDoubtTransaction::decision).containsOnly(Decision.UNKNOWN_FORMAT);
        assertThat(decisions()).hasSize(3);
        gids.forEach(gid -> other.execute("rollback prepared '" + gid + "'"));
    }

    @Test
    void aLaterTableIsLeftAlone() {
        pg.execute("update enlist_coordinator set version = 2");
        assertThat(List.of(failureOf(start(1)), failureOf(coordinator.recover()), failureOf(coordinator.initialize())))
                .allSatisfy(failure -> assertThat(failure).hasMessageContaining("version 2"));
        assertThat(decisions()).isEmpty();
        assertBothHave();
    }

    @Test
    void theLongestNamesFit() {
        Coordinator longest = Coordinator.builder()
                .name("n".repeat(40))
                .decisionsIn("a", poolA)
                .participant("p".repeat(63), poolB)
                .build();
        await(REQUIRED.distributed(longest).run(insertBoth(1)));
        assertBothHave(1);
    }

    @Test
    void aBadConfigurationIsRefusedAtOnce() {
        assertThatThrownBy(() -> elsewhere().name("n".repeat(41))).hasMessageContaining("1 to 40");
        assertThatThrownBy(() -> elsewhere().participant("it's", poolA)).hasMessageContaining("1 to 63");
        assertThatThrownBy(() -> elsewhere().participant("b", poolB)).hasMessageContaining("share a name");
        assertThatThrownBy(() -> elsewhere().participant("c", pg.unpooled())).hasMessageContaining("share a factory");
        assertThatThrownBy(() -> elsewhere().decisionsIn("c", poolB)).hasMessageContaining("already kept");
        assertThatThrownBy(() -> elsewhere().participant("c", ConnectionFactories.get("r2dbc:h2:mem:///unused")))
                .hasMessageContaining("needs PostgreSQL");
        assertThatThrownBy(Coordinator.builder()::build).hasMessageContaining("decisionsIn");
    }

    private void prepare(int id, String gid) {
        prepare(other, id, gid);
    }

    private static void prepare(TestDatabase database, int id, String gid) {
        database.execute("begin", "insert into t values (" + id + ")", "prepare transaction '" + gid + "'");
    }

    private List<String> texts(String sql) {
        return pg.queryList(sql, String.class);
    }

    private String label() {
        return "b@" + identity(other);
    }

    private static String identity(TestDatabase database) {
        return database.queryLong("select system_identifier from pg_control_system()") + "/"
                + database.queryLong("select oid::bigint from pg_database where datname = current_database()");
    }
}
