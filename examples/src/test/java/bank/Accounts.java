package bank;

import dev.enlist.spring.RetryTransaction;
import dev.enlist.sql.Database;
import java.util.List;
import org.springframework.transaction.annotation.Transactional;
import org.springframework.web.bind.annotation.GetMapping;
import org.springframework.web.bind.annotation.PostMapping;
import org.springframework.web.bind.annotation.RequestBody;
import org.springframework.web.bind.annotation.RestController;
import reactor.core.publisher.Mono;

@RestController
class Accounts {
    record Account(int id, String ownerName, long balance) {}

    record Transfer(int payer, int payee, long amount) {}

    private final Database db;

    Accounts(Database db) {
        this.db = db;
    }

    @GetMapping("/accounts")
    Mono<List<Account>> list() {
        return db.sql("select * from account order by id").mapTo(Account.class).list();
    }

    @PostMapping("/transfers")
    @Transactional
    @RetryTransaction
    Mono<Void> transfer(@RequestBody Transfer transfer) {
        return write("insert into transfer values (:payer, :payee, :amount)", transfer)
                .then(write("update account set balance = balance + :amount where id = :payee", transfer))
                .then(write("update account set balance = balance - :amount where id = :payer", transfer))
                .then();
    }

    private Mono<Long> write(String sql, Transfer transfer) {
        return db.sql(sql).bind(transfer).update();
    }
}
