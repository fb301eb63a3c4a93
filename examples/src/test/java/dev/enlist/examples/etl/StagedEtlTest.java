package dev.enlist.examples.etl;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.test.BlockingCheck;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import org.junit.jupiter.api.Test;

class StagedEtlTest {

    @Test
    void aBadRowLoadsNothingAndTheSecondRunLoadsAll() {
        BlockingCheck.install();
        List<String> lines = new CopyOnWriteArrayList<>();

        StagedEtl.run(lines::add);

        assertThat(String.join("\n", lines).replaceAll(" +", " "))
                .containsSubsequence(
                        "copy/shop_7 failed",
                        "shop_7_cents_check",
                        "index/shop_0 skipped",
                        "has 0 sales, and the revenue of 0 products",
                        "started copy/shop_9",
                        "started index/shop_0",
                        "started sum/revenue",
                        " 5,000\n",
                        "21 succeeded.",
                        "has 50000 sales, and the revenue of 100 products");
        BlockingCheck.assertNoneSeen();
    }
}
