package dev.enlist.conformance.bulk;

import static dev.enlist.conformance.bulk.Loader.notes;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.catchThrowable;

import dev.enlist.conformance.servers.MariaDbServer;
import dev.enlist.sql.Database;
import dev.enlist.sql.Script;
import dev.enlist.sql.ScriptException;
import dev.enlist.test.BlockingCheck;
import dev.enlist.test.CleanCheck;
import dev.enlist.tx.TransactionScope;
import io.r2dbc.pool.ConnectionPool;
import io.r2dbc.pool.ConnectionPoolConfiguration;
import io.r2dbc.spi.ConnectionFactories;
import java.time.Duration;
import java.time.LocalDate;
import java.util.List;
import java.util.UUID;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.Parameter;
import org.junit.jupiter.params.ParameterizedClass;
import org.junit.jupiter.params.provider.ValueSource;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;

@ParameterizedClass
@ValueSource(strings = {"h2", "mariadb"})
class BulkOnOtherEnginesTest {

    record Sale(int order, String buyerName, LocalDate day) {}

    @Parameter
    String engine;

    private ConnectionPool pool;
    private Database db;

    /** H2 reads its messages from its jar on whichever thread first needs one. */
    @BeforeAll
    static void loadH2Messages() throws ClassNotFoundException {
        BlockingCheck.install();
        Class.forName("org.h2.message.DbException");
    }

    @BeforeEach
    void connect() {
        String url = engine.equals("h2")
                ? "r2dbc:h2:mem:///" + UUID.randomUUID()
                : MariaDbServer.shared().newDatabase();
        pool = new ConnectionPool(ConnectionPoolConfiguration.builder(ConnectionFactories.get(url))
                .initialSize(1)
                .maxSize(1)
                .build());
        // H2 blocks, and the pool would have its first statement run on the thread that connects.
        await(pool.warmup());
        db = Database.of(pool);
        await(db.script("create table sale (id int auto_increment primary key, `order` int unique,"
                        + " buyer_name varchar(50), `day` date)")
                .run());
    }

    @AfterEach
    void checkClean() {
        if (pool == null) {
            // The test was skipped, as its server is not installed.
            return;
        }
        try {
            CleanCheck.assertClean(pool);
            BlockingCheck.assertNoneSeen();
        } finally {
            pool.dispose();
        }
    }

    private static <T> T await(Mono<T> work) {
        return work.block(Duration.ofSeconds(30));
    }

    private static Flux<Sale> sales(int count) {
        return Flux.range(1, count)
                .map(i -> new Sale(i, i % 2 == 0 ? null : "'\t\\?", i % 3 == 0 ? LocalDate.EPOCH : null));
    }

    private List<Sale> stored() {
        return await(db.sql("select * from sale order by id").mapTo(Sale.class).list());
    }

    @Test
    void copyIntoInsertsAllRowsOrNone() {
        Throwable failure =
                catchThrowable(() -> await(db.copyInto("sale", sales(1_500).concatWith(sales(1)))));
        assertThat(notes(failure)).contains("One of input rows 1333 to 1501 failed.");
        assertThat(stored()).isEmpty();

        assertThat(await(db.copyInto("sale", sales(1_500)))).isEqualTo(1_500);
        assertThat(stored()).isEqualTo(await(sales(1_500).collectList()));
    }

    @Test
    void updateEachWritesAllRowsOrNoneAndGivesKeys() {
        var insert = db.sql("insert into sale (`order`, buyer_name, `day`) values (:order, :buyerName, :day)");

        assertThat(await(insert.updateEach(sales(3), Integer.class, "id").collectList()))
                .containsExactly(1, 2, 3);
        Throwable failure =
                catchThrowable(() -> await(insert.updateEach(sales(5).skip(3).concatWith(sales(1)))));
        assertThat(notes(failure)).contains("Input row 3 failed.");
        assertThat(await(insert.updateEach(sales(4).skip(3)))).isEqualTo(1);
        assertThat(stored()).isEqualTo(await(sales(4).collectList()));
    }

    @Test
    void aScriptIsAtomicAndSaysWhereItFailed() {
        String twoRows = "insert into sale (`order`) values (1), (2);\nselect * from sale;\n";

        assertThatThrownBy(() -> await(db.script(twoRows + twoRows).run()))
                .isInstanceOf(ScriptException.class)
                .hasMessageStartingWith("script, line 3");
        assertThat(stored()).isEmpty();
        assertThat(await(db.script(twoRows).statementByStatement().run()).rowsUpdated())
                .isEqualTo(2);
    }

    @Test
    void aScriptMayEndWithACommitThatHasNoBegin() {
        assertThat(await(db.script("insert into sale (`order`) values (1); commit;")
                                .run())
                        .rowsUpdated())
                .isEqualTo(1);
    }

    @Test
    void aSettingThatCannotBePutBackIsRefusedInACallersTransaction() {
        Script script = db.script(engine.equals("h2") ? "set lock_timeout 5" : "/*!40014 set unique_checks = 0 */");

        assertThatThrownBy(() -> await(TransactionScope.required().run(script.run())))
                .hasMessageContaining("cannot be put back");
    }
}
