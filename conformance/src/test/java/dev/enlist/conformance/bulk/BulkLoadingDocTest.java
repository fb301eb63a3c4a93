package dev.enlist.conformance.bulk;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.conformance.OnBothPaths;
import dev.enlist.sql.ScriptReport;
import dev.enlist.tx.TransactionScope;
import java.io.IOException;
import java.math.BigDecimal;
import java.nio.ByteBuffer;
import java.nio.charset.Charset;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.concurrent.atomic.AtomicLong;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;

class BulkLoadingDocTest extends OnBothPaths {

    record Product(String sku, BigDecimal unitPrice) {}

    private final Flux<Product> products =
            Flux.just(new Product("tea", BigDecimal.ONE), new Product("pot", BigDecimal.TEN));

    @BeforeEach
    void createTables() {
        pg.execute("create table product (id bigserial, sku text unique, unit_price numeric)");
        pg.execute("create table archive (sku text, unit_price numeric)");
    }

    @Test
    void copiesUpsertsAndArchives() {
        Mono<Long> added = db.copyInto("product", products);

        Mono<Long> written = db.sql("""
                        insert into product (sku, unit_price) values (:sku, :unit_price)
                        on conflict (sku) do update set unit_price = excluded.unit_price""").updateEach(products);

        Flux<Product> all = db.sql("select * from product").mapTo(Product.class).stream();
        Mono<Long> archived = TransactionScope.required().noTimeout().run(db.copyInto("archive", all));

        assertThat(await(Flux.concat(added, written, archived).collectList())).containsExactly(2L, 2L, 2L);
        assertThat(pg.queryLong("select count(*) from product join archive using (sku, unit_price)"))
                .isEqualTo(2);
    }

    @Test
    void loadsAndExportsCsv() {
        ByteBuffer csv = StandardCharsets.UTF_8.encode("sku,unit_price\ntea,1.50\n");
        Flux<ByteBuffer> file = Flux.just(csv);

        Mono<Long> loaded = db.copyIn("copy product (sku, unit_price) from stdin (format csv, header)", file);
        Flux<ByteBuffer> export = db.copyOut("copy product (sku, unit_price) to stdout (format csv, header)");

        assertThat(await(loaded.thenMany(export).single())).isEqualTo(csv);
    }

    @Test
    void givesKeys() {
        Flux<Long> ids = db.sql("insert into product (sku, unit_price) values (:sku, :unit_price)")
                .updateEach(products, Long.class, "id");

        assertThat(await(ids.collectList())).containsExactly(1L, 2L);
    }

    @Test
    void runsAScript(@TempDir Path folder) throws IOException {
        Path file = Files.writeString(folder.resolve("shop.sql"), "insert into product (sku) values ('tea');");
        AtomicLong percent = new AtomicLong();

        Mono<ScriptReport> loaded = db.script(file)
                .charset(Charset.forName("windows-1252"))
                .onProgress(soFar -> percent.set(100 * soFar.position() / soFar.size()))
                .run();

        assertThat(await(loaded).rowsUpdated()).isEqualTo(1);
        assertThat(percent).hasValue(100);
    }
}
