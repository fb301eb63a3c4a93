package dev.enlist.spring

import kotlinx.coroutines.reactor.awaitSingle
import kotlinx.coroutines.reactor.mono
import org.assertj.core.api.Assertions.assertThat
import org.assertj.core.api.Assertions.assertThatThrownBy
import org.junit.jupiter.api.Tag
import org.junit.jupiter.api.Test
import org.springframework.r2dbc.core.DatabaseClient

@Tag("slow")
private class KotlinHandlerTest : WithOutbox() {

    class Suspending {
        @OutboxHandler("item")
        suspend fun handle(id: Int) = id
    }

    class Wrapped(private val client: DatabaseClient) {
        @OutboxHandler("item")
        fun handle(id: Int) = mono {
            insert(client, id).awaitSingle()
            check(id > 0)
        }
    }

    @Test
    fun aSuspendingHandlerIsRefused() {
        assertThatThrownBy { startWithOutbox(Suspending::class.java) }
            .hasMessageContainingAll("Suspending.handle", "return mono { ... }")
    }

    @Test
    fun aCoroutineInAMonoIsInTheHandlersTransaction() {
        set("enlist.outbox.max-attempts=1")
        startWithOutbox(Wrapped::class.java)

        await(send("item", -1).then(send("item", 1)))

        db.await("both attempts") { db.queryLong("select count(*) from enlist_outbox where not dead") == 0L }
        assertThat(ids()).containsExactly(1)
    }
}
