package dev.enlist.conformance.batches;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.conformance.OnBothPaths;
import dev.enlist.sql.Query;
import dev.enlist.sql.Rows;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;

class BatchesDocTest extends OnBothPaths {

    @BeforeEach
    void createOrders() {
        pg.execute("create table orders (id bigint, open boolean)", "insert into orders values (1, true), (2, true)");
    }

    @Test
    void steps() {
        Query close = db.sql("update orders set open = false where id = :id").bind("id", 1);
        Rows<Long> open = db.sql("select id from orders where open").mapTo(Long.class);

        Mono<String> summary = db.batch(close, open)
                .execute()
                .map(results -> results.rowsUpdated(close) + " closed, still open: " + results.get(open));

        assertThat(await(summary)).isEqualTo("1 closed, still open: [2]");
    }

    @Test
    void oneText() {
        Flux<Long> others = db.sql("delete from orders where id = :id; select id from orders where id > :id")
                .bind("id", 1)
                .results()
                .concatMap(result -> result.index() == 1 ? result.rows(Long.class) : Flux.empty());

        assertThat(await(others.collectList())).containsExactly(2L);
        assertThat(pg.queryLong("select count(*) from orders")).isEqualTo(1);
    }
}
