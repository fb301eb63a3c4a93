package dev.enlist.examples.twodatabases;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.test.BlockingCheck;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;

@Tag("slow")
class TwoDatabaseTransferTest {

    @Test
    void noMoneyIsMadeOrLost() {
        BlockingCheck.install();
        List<String> lines = new CopyOnWriteArrayList<>();

        TwoDatabaseTransfer.run(lines::add);

        assertThat(lines)
                .containsExactly(
                        "Transfer 30 from east to west",
                        "  east has 70, west has 30",
                        "Transfer 500, which east does not have",
                        "  rolled back on both: CHECK_VIOLATION (23514, account_balance_check)",
                        "  east has 70, west has 30",
                        "Transfer 20, and crash west once it has prepared",
                        "  committed, and still pending on [west]",
                        "  west is back, with a transaction in doubt whose decision is COMMIT",
                        "  east has 50, west has 30",
                        "Recover",
                        "  committed 1, rolled back 0",
                        "  east has 50, west has 50");
        BlockingCheck.assertNoneSeen();
    }
}
