package dev.enlist.test;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.r2dbc.pool.ConnectionPool;
import io.r2dbc.spi.R2dbcException;
import java.util.concurrent.CompletableFuture;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;

@ExtendWith(PostgresExtension.class)
class RelayedDatabaseTest {

    private final TestDatabase db;
    private final Relay relay;
    private final ConnectionPool pool;

    RelayedDatabaseTest(TestDatabase db) {
        this.db = db;
        this.relay = db.relay();
        this.pool = db.relayedPool(2);
    }

    @BeforeEach
    void connect() {
        db.execute("create table item (id int)");
        Sql.run(pool, "select 1");
    }

    @Test
    void countsOneRoundTripForEachStatement() {
        relay.resetRoundTrips();
        for (int i = 0; i < 5; i++) {
            Sql.run(pool, "select 1");
        }
        assertThat(relay.roundTrips()).isEqualTo(5);
        assertThat(relay.connections()).isEqualTo(1);
    }

    @Test
    void aHeldReplyMeansThatTheServerHasDoneTheWork() {
        Relay.Hold hold = relay.holdRepliesAfter("INSERT");
        CompletableFuture<String> insert = Sql.start(pool, "insert into item values (1)");
        hold.awaitHeld();
        assertThat(Sql.run(pool, "select count(*) from item")).isEqualTo("1");
        assertThat(insert).isNotDone();
        hold.release();
        assertThat(insert).succeedsWithin(Await.LIMIT);
    }

    @Test
    void aHeldRequestRunsOnlyWhenReleased() {
        Relay.Hold hold = relay.holdRequestsFrom("insert");
        CompletableFuture<String> insert = Sql.start(pool, "insert into item values (1)");
        hold.awaitHeld();
        assertThat(Sql.run(pool, "select count(*) from item")).isEqualTo("0");
        hold.release();
        assertThat(insert).succeedsWithin(Await.LIMIT);
        assertThat(db.queryLong("select count(*) from item")).isEqualTo(1);
    }

    @Test
    void cutAfterCommitsAndLosesTheReply() {
        relay.cutAfter("commit");
        assertThatThrownBy(() -> Sql.run(pool, "begin; insert into item values (1); commit"))
                .isInstanceOf(R2dbcException.class);
        assertThat(db.queryLong("select count(*) from item")).isEqualTo(1);
    }

    @Test
    void cutBeforeCommitsNothing() {
        relay.cutBefore("commit");
        assertThatThrownBy(() -> Sql.run(pool, "begin; insert into item values (1); commit"))
                .isInstanceOf(R2dbcException.class);
        db.assertClean();
        assertThat(db.queryLong("select count(*) from item")).isZero();
    }

    @Test
    void aConnectionThatDiedUnnoticedIsReplacedByTheCleanCheck() {
        String before = Sql.run(pool, "select pg_backend_pid()");
        relay.cutBefore("select 1");
        db.assertClean();
        assertThat(Sql.run(pool, "select pg_backend_pid()")).isNotEqualTo(before);
    }
}
