package dev.enlist.conformance.parallel;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.sql.ParallelBlock;
import dev.enlist.sql.ParallelException;
import dev.enlist.sql.ParallelReport;
import dev.enlist.tx.Coordinator;
import dev.enlist.tx.TransactionScope;
import io.r2dbc.spi.ConnectionFactory;
import io.r2dbc.spi.IsolationLevel;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;

class ParallelBlocksDocTest extends WithBlocks {

    record Order(int id, int customerId) {}

    @BeforeEach
    void createTables() {
        pg.execute(
                "create table orders (id int primary key, customer_id int)",
                "create table customer (id int)",
                "create table staged_customer as select 1 as id");
    }

    @Test
    void theExamplesRun() {
        Flux<Order> orders = Flux.just(new Order(1, 1), new Order(2, 1));

        ParallelBlock load = db.parallel("load")
                .step("customers", db.sql("insert into customer select * from staged_customer"))
                .step("orders", db.copyInto("orders", orders));
        ParallelBlock index = db.parallel("index")
                .noTimeout()
                .step("customers", db.sql("create index on customer (id)"))
                .step("orders", db.sql("create index on orders (customer_id)"));

        Mono<ParallelReport> etl = load.then(index).run();

        Mono<ParallelReport> always = etl.onErrorResume(ParallelException.class, e -> Mono.just(e.report()));

        Flux<String> lines = load.progress().map(step -> step.key() + " is " + step.status());

        ParallelBlock upkeep = db.parallel("upkeep")
                .stepScope(TransactionScope.suppress())
                .step("orders", db.sql("vacuum analyze orders"));

        ConnectionFactory pool = pg.pool();
        Coordinator coordinator =
                Coordinator.builder().decisionsIn("warehouse", pool).build();
        Mono<ParallelReport> allOrNone = coordinator
                .initialize()
                .then(load.atomic(coordinator, IsolationLevel.READ_COMMITTED).run());

        assertThat(await(etl).step("load/orders").rowsUpdated()).hasValue(2);
        assertThat(statuses(await(always))).contains("load/orders FAILED", "index/orders SKIPPED");
        assertThat(await(upkeep.run()).isSuccess()).isTrue();
        failed(allOrNone);
        assertThat(pg.queryLong("select count(*) from customer")).isEqualTo(2);
        pg.execute("truncate orders");
        assertThat(await(lines.collectList())).contains("orders is RUNNING", "orders is SUCCEEDED");
    }
}
