package bank;

import bank.Accounts.Account;
import bank.Accounts.Transfer;
import dev.enlist.test.PostgresExtension;
import dev.enlist.test.PostgresServer;
import dev.enlist.test.TestDatabase;
import io.r2dbc.pool.ConnectionPool;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;
import org.springframework.beans.factory.annotation.Autowired;
import org.springframework.boot.test.context.SpringBootTest;
import org.springframework.boot.webtestclient.autoconfigure.AutoConfigureWebTestClient;
import org.springframework.test.context.DynamicPropertyRegistry;
import org.springframework.test.context.DynamicPropertySource;
import org.springframework.test.web.reactive.server.WebTestClient;

@SpringBootTest(webEnvironment = SpringBootTest.WebEnvironment.RANDOM_PORT)
@AutoConfigureWebTestClient
@ExtendWith(PostgresExtension.class)
class AccountsTest {
    @AutoClose
    static final TestDatabase db = PostgresServer.shared().newDatabase();

    @Autowired
    WebTestClient web;

    @DynamicPropertySource
    static void connect(DynamicPropertyRegistry properties) {
        properties.add("spring.r2dbc.url", db.asOrdinaryRole()::r2dbcUrl);
    }

    @Test
    void aTransferIsAllOrNothing() {
        post(new Transfer(1, 2, 30)).expectStatus().isOk();
        post(new Transfer(1, 2, 500)).expectStatus().isEqualTo(409);

        web.get()
                .uri("/accounts")
                .exchange()
                .expectBodyList(Account.class)
                .contains(new Account(1, "Ada", 70), new Account(2, "Bo", 130));
    }

    @AfterEach
    void nothingLeaks(@Autowired ConnectionPool pool) {
        db.track(pool);
        db.assertClean();
    }

    WebTestClient.ResponseSpec post(Transfer transfer) {
        return web.post().uri("/transfers").bodyValue(transfer).exchange();
    }
}
