package dev.enlist.conformance.servers;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.sql.Database;
import dev.enlist.sql.MappingException;
import dev.enlist.sql.Query;
import dev.enlist.tx.ScopeViolationException;
import dev.enlist.tx.TransactionAbortedException;
import dev.enlist.tx.TransactionScope;
import java.math.BigInteger;
import java.time.Duration;
import java.time.LocalTime;
import java.util.List;
import org.junit.jupiter.api.Test;
import reactor.core.publisher.Mono;

class MariaDbTest extends OnOtherEngines {

    private record Sample(
            boolean flag, int small, boolean oneBit, long bits, long uint, BigInteger ubig, Duration span) {}

    @Override
    Engine engine() {
        return Engine.MARIADB;
    }

    @Test
    void itsOwnTypesMap() {
        execute(
                "create table s (flag tinyint(1), small tinyint(1), one_bit bit(1), bits bit(10), uint int unsigned,"
                        + " ubig bigint unsigned, span time)",
                "insert into s values (1, 7, 1, 513, 4294967295, 18446744073709551615, '-100:30:00')");
        Sample expected = new Sample(
                true, 7, true, 513, 4_294_967_295L, new BigInteger("18446744073709551615"), Duration.ofMinutes(-6_030));
        Query all = db.sql("select * from s");

        assertThat(await(all.mapTo(Sample.class).one())).isEqualTo(expected);
        assertThat(await(all.results().concatMap(it -> it.rows(Sample.class)).single()))
                .isEqualTo(expected);
        assertThat(failureOf(db.sql("select ubig from s").mapTo(Long.class).one()))
                .isInstanceOf(MappingException.class);
        assertThat(failureOf(db.sql("select span from s").mapTo(LocalTime.class).one()))
                .isInstanceOf(MappingException.class);
    }

    @Test
    void nothingIsSentAfterAProcedureHasEndedTheTransaction() {
        execute("create procedure undo_all() rollback");
        Query call = db.sql("call undo_all()");

        for (Mono<?> work : List.of(
                REQUIRED.run(insert(1).then(call.update()).then(insert(2))),
                db.batch(inserting(1), call, inserting(2)).execute(),
                REQUIRED.run(
                        db.script("call undo_all(); insert into t values (2)").run()))) {
            assertThat(failureOf(work))
                    .isInstanceOf(ScopeViolationException.class)
                    .hasMessageContaining("ended the transaction");
        }
        assertThat(ids()).isEmpty();
    }

    @Test
    void aSavepointDoesNotHideThatTheServerHasRolledBack() {
        execute(
                "create procedure undo_all() rollback",
                "create procedure undo_and_fail() begin rollback; signal sqlstate '45000'; end");

        for (String call : List.of("call undo_all()", "call undo_and_fail()")) {
            Mono<Long> swallowed = NESTED.run(db.sql(call).update()).onErrorComplete();
            assertThat(failureOf(REQUIRED.run(insert(1).then(swallowed).then(insert(2)))))
                    .isInstanceOf(TransactionAbortedException.class);
            failureOf(REQUIRED.run(insert(1).then(swallowed)));
        }
        assertThat(ids()).isEmpty();
    }

    @Test
    void norDoesOneWhoseScopeEndsWhileTheDriverIsIdle() {
        execute("create procedure undo_all() rollback");
        Mono<Long> endsLater = db.sql("call undo_all()")
                .update()
                .onErrorResume(failure -> Mono.delay(Duration.ofMillis(20)).then(Mono.error(failure)));

        assertThat(failureOf(REQUIRED.run(
                        insert(1).then(NESTED.run(endsLater).onErrorComplete()).then(insert(2)))))
                .isInstanceOf(TransactionAbortedException.class);
        assertThat(ids()).isEmpty();
    }

    @Test
    void aKillThatFindsTheConnectionIdleSparesItsNextStatement() {
        String session = await(text("select connection_id()"));

        await(other.sql("kill query " + session).update());

        assertThat(await(text("select count(*) from seq_1_to_1000 where seq > sleep(0)")))
                .isEqualTo("1000");
    }

    @Test
    void aTransactionThatNamesNoLevelNeverReadsUncommittedRows() {
        Database dirty = Database.of(pool(url, 1));
        await(dirty.sql("set session transaction isolation level read uncommitted")
                .update());
        Mono<Long> count = dirty.sql("select count(*) from t").mapTo(Long.class).one();

        assertThat(await(REQUIRED.run(
                        insert(1).then(TransactionScope.requiresNew().run(count)))))
                .isZero();
    }

    @Test
    void aDumpWithLocksConditionalCommentsAndARoutineLoads() {
        await(db.script("""
                        /*!40101 SET NAMES utf8mb4 */;
                        CREATE TABLE `u` (`id` int);
                        LOCK TABLES `u` WRITE;
                        INSERT INTO `u` VALUES (1),(2);
                        UNLOCK TABLES;
                        DELIMITER ;;
                        CREATE PROCEDURE fill() body: BEGIN INSERT INTO t SELECT id FROM u; END ;;
                        DELIMITER ;
                        CALL fill();
                        """).run());

        assertThat(ids()).containsExactly(1, 2);
    }
}
