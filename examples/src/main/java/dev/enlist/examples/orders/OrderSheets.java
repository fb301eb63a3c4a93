package dev.enlist.examples.orders;

import dev.enlist.sql.Database;
import dev.enlist.tx.SqlFailure;
import java.nio.ByteBuffer;
import java.util.Arrays;
import org.springframework.http.HttpStatus;
import org.springframework.http.MediaType;
import org.springframework.http.ResponseEntity;
import org.springframework.web.bind.annotation.GetMapping;
import org.springframework.web.bind.annotation.PostMapping;
import org.springframework.web.bind.annotation.RequestBody;
import org.springframework.web.bind.annotation.RestController;
import org.springframework.web.server.ResponseStatusException;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;

/** Orders as CSV files, with a line for each item. The server reads and writes the CSV. */
@RestController
final class OrderSheets {

    /**
     * A spreadsheet runs a cell that starts with one of these as a formula, unless an apostrophe stands before it. The
     * apostrophe is among them so that an import can tell which ones the export has added.
     */
    private static final String RISKY = "[''=+@\\t\\r-]";

    private static final String EXPORT = """
            copy (select regexp_replace(reference, '^%1$s', '''\\&') as reference,
                      regexp_replace(customer, '^%1$s', '''\\&') as customer,
                      regexp_replace(sku, '^%1$s', '''\\&') as sku, quantity
                  from orders o join order_item i using (reference) order by o.reference, i.sku)
            to stdout (format csv, header)""".formatted(RISKY);

    /** Row-level security refuses COPY into the real tables. The checks are those of {@link Order#fault}. */
    private static final String SHEET = """
            create temporary table sheet (
                reference text not null check (reference ~ '^(''(?=-))?[A-Za-z0-9_-]{1,40}$'),
                customer text not null check (customer ~ '^''?[^[:cntrl:]]{1,200}$' and customer ~ '\\S'),
                sku text not null,
                quantity int not null check (quantity > 0)
            ) on commit drop""";

    /** A spreadsheet can save rows of empty cells, which the condition leaves out. */
    private static final String LOAD = """
            copy sheet from stdin (format csv, header match)
            where num_nonnulls(reference, customer, sku, quantity) > 0""";

    private static final String PLACE = """
            update sheet set reference = regexp_replace(reference, '^''(?=%1$s)', ''),
                customer = regexp_replace(customer, '^''(?=%1$s)', ''), sku = regexp_replace(sku, '^''(?=%1$s)', '');
            insert into orders select distinct reference, customer from sheet;
            insert into order_item select reference, sku, quantity from sheet;
            update product p set stock = stock - s.quantity
            from (select sku, sum(quantity) as quantity from sheet group by sku) s where s.sku = p.sku""".formatted(RISKY);

    private static final MediaType CSV = MediaType.parseMediaType("text/csv;charset=UTF-8");

    private final Database db;

    OrderSheets(Database db) {
        this.db = db;
    }

    /** Places all the orders in the file or none, in the request's transaction, and answers with the number of lines. */
    @PostMapping("/orders/import")
    Mono<Long> load(@RequestBody byte[] file) {
        return db.sql(SHEET)
                .update()
                .then(db.copyIn(LOAD, Mono.just(ByteBuffer.wrap(file)))
                        .onErrorMap(OrderSheets::isBadFile, OrderSheets::refusal))
                .delayUntil(lines -> db.sql(PLACE).update());
    }

    @GetMapping("/export.csv")
    ResponseEntity<Flux<ByteBuffer>> export() {
        return ResponseEntity.ok().contentType(CSV).body(db.readOnly().copyOut(EXPORT));
    }

    private static boolean isBadFile(Throwable failure) {
        return failure instanceof IllegalArgumentException
                || SqlFailure.of(failure)
                        .filter(sql -> sql.sqlState().matches("2[23].*"))
                        .isPresent();
    }

    /** The server's message quotes only the client's own file. Enlist's note gives the line and the likely cause. */
    private static Throwable refusal(Throwable failure) {
        String line = Arrays.stream(failure.getSuppressed())
                .map(note -> String.valueOf(note.getMessage()))
                .filter(note -> note.startsWith("Line "))
                .findFirst()
                .map(note -> note + " The server says: ")
                .orElse("");
        return new ResponseStatusException(HttpStatus.BAD_REQUEST, line + failure.getMessage());
    }
}
