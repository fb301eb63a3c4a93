package dev.enlist.conformance.replicas;

import dev.enlist.conformance.Path;
import dev.enlist.sql.Database;
import dev.enlist.test.PostgresExtension;
import dev.enlist.test.PostgresServer;
import dev.enlist.test.TestDatabase;
import dev.enlist.tx.ReplicaRouter;
import dev.enlist.tx.TransactionScope;
import dev.enlist.tx.WalPosition;
import io.r2dbc.spi.ConnectionFactory;
import java.time.Duration;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.extension.ExtendWith;
import org.junit.jupiter.params.Parameter;
import org.junit.jupiter.params.ParameterizedClass;
import org.junit.jupiter.params.provider.EnumSource;
import reactor.core.publisher.Mono;

/** Runs each test on each path, with a table {@code t (id)} on a primary and its streaming standby. */
@ParameterizedClass
@EnumSource(Path.class)
@ExtendWith(PostgresExtension.class)
abstract class WithStandby {

    static final Duration PATIENCE = Duration.ofSeconds(60);
    static final TransactionScope WRITE = TransactionScope.required();
    static final TransactionScope READ = WRITE.readOnly();

    /** Stopped when the JVM exits. Without autovacuum, the log stands still between a test's writes. */
    static final PostgresServer PRIMARY =
            PostgresServer.builder().setting("autovacuum", "off").start();

    static final PostgresServer STANDBY = PRIMARY.standby();

    @Parameter
    Path path;

    TestDatabase primary;
    TestDatabase standby;
    ReplicaRouter router;
    Database db;

    @BeforeEach
    final void createTable() {
        primary = PRIMARY.newDatabase();
        standby = primary.on(STANDBY);
        primary.execute("create table t (id int primary key)");
        STANDBY.awaitReplay();
        use(patient(primary.pool(), standby.pool()));
    }

    @AfterEach
    final void checkServers() {
        try (TestDatabase closing = primary) {
            STANDBY.start();
            STANDBY.resumeReplay();
            standby.relay().resume();
            closing.assertClean(Duration.ofSeconds(20));
        }
    }

    /** A router that a slow machine does not send to the primary. */
    static ReplicaRouter patient(ConnectionFactory writer, ConnectionFactory... readers) {
        return ReplicaRouter.of(writer, readers)
                .standbyTimeout(PATIENCE)
                .catchUpTimeout(Duration.ofSeconds(30))
                .maxLag(Duration.ofHours(1));
    }

    final void use(ReplicaRouter chosen) {
        router = chosen;
        db = path.database(chosen);
    }

    final Mono<Long> insert(int id) {
        return db.sql("insert into t values (:id)").bind("id", id).update();
    }

    final WalPosition write(int id) {
        return await(WRITE.run(insert(id)).then(router.position()));
    }

    /** Which server answers, and how many rows it has, as in "standby 2". */
    final Mono<String> look() {
        return db.sql("select concat(case when pg_is_in_recovery() then 'standby ' else 'primary ' end, count(*))"
                        + " from t")
                .mapTo(String.class)
                .one();
    }

    final String read() {
        return await(READ.run(look()));
    }

    final String read(WalPosition position) {
        return await(READ.run(look()).contextWrite(position::addTo));
    }

    static <T> T await(Mono<T> work) {
        return work.block(PATIENCE);
    }
}
