package dev.enlist.spring

import dev.enlist.sql.Database
import dev.enlist.tx.Transaction
import java.util.concurrent.atomic.AtomicInteger
import kotlinx.coroutines.CompletableDeferred
import kotlinx.coroutines.CoroutineScope
import kotlinx.coroutines.Dispatchers
import kotlinx.coroutines.awaitCancellation
import kotlinx.coroutines.cancelAndJoin
import kotlinx.coroutines.flow.Flow
import kotlinx.coroutines.flow.flow
import kotlinx.coroutines.flow.map
import kotlinx.coroutines.flow.toList
import kotlinx.coroutines.launch
import kotlinx.coroutines.reactor.awaitSingle
import kotlinx.coroutines.runBlocking
import kotlinx.coroutines.withContext
import org.assertj.core.api.Assertions.assertThat
import org.junit.jupiter.api.BeforeEach
import org.junit.jupiter.api.Tag
import org.junit.jupiter.api.Test
import org.junit.jupiter.api.assertThrows
import org.springframework.r2dbc.core.await
import org.springframework.transaction.annotation.Propagation
import org.springframework.transaction.annotation.Transactional
import org.springframework.transaction.reactive.TransactionalOperator
import org.springframework.transaction.reactive.executeAndAwait
import org.springframework.transaction.reactive.transactional

@Tag("slow")
private class CoroutinesTest : InApplication() {

    /** Each method runs or returns the work that it is given. */
    open class Suspending {
        @Transactional
        open suspend fun <T> required(work: suspend () -> T): T = work()

        @Transactional(propagation = Propagation.NESTED)
        open suspend fun nested(work: suspend () -> Unit) = work()

        @Transactional
        @RetryTransaction
        open suspend fun <T> retried(work: suspend () -> T): T = work()

        @Transactional
        open fun held(items: Flow<Int>): Flow<Int> = items

        @Transactional
        open suspend fun heldLater(items: suspend () -> Flow<Int>): Flow<Int> = items()
    }

    private val service get() = bean(Suspending::class.java)
    private val database get() = bean(Database::class.java)
    private val operator get() = bean(TransactionalOperator::class.java)

    @BeforeEach
    fun startApplication() = start(Suspending::class.java)

    /** Inserts the id with Spring's client, and the next with Enlist's on another thread. */
    private suspend fun insertTwo(id: Int): Long {
        client().sql("insert into item values (:id)").bind("id", id).await()
        return withContext(Dispatchers.Default) {
            database.sql("insert into item values (:id)").bind("id", id + 1).update().awaitSingle()
        }
    }

    private suspend fun insertTwoAndFail(id: Int) {
        insertTwo(id)
        throw IllegalStateException("boom")
    }

    private fun inserting(vararg ids: Int) = flow {
        for (id in ids) {
            check(id > 0)
            insertTwo(id)
            emit(id)
        }
    }

    private fun test(body: suspend CoroutineScope.() -> Unit) = runBlocking(block = body)

    @Test
    fun aSuspendingMethodCommitsOrRollsBack() = test {
        assertThat(service.required { insertTwo(1) }).isOne()
        assertThat(service.required<String?> { insertTwo(3).let { null } }).isNull()
        assertThat(assertThrows<IllegalStateException> { service.required { insertTwoAndFail(5) } }).hasMessage("boom")

        assertThat(ids()).containsExactly(1, 2, 3, 4)
    }

    data class Address(val city: String)

    data class Customer(val id: Int, val nickName: String?, val address: Address?, val visits: Int = 0)

    @Test
    fun aDataClassIsReadAndBound() = test {
        val query = database.sql(
            "select :id as id, :nickName as nick_name, :address.city as address_city, :visits as visits")

        for (customer in listOf(Customer(1, "Ada", Address("Turin"), 3), Customer(2, null, null))) {
            assertThat(query.bindProperties(customer).mapTo(Customer::class.java).one().awaitSingle()).isEqualTo(customer)
        }
    }

    @Test
    fun aNestedMethodFailsAlone() = test {
        service.required {
            service.nested { insertTwo(1) }
            assertThrows<IllegalStateException> { service.nested { insertTwoAndFail(3) } }
            insertTwo(5)
        }

        assertThat(ids()).containsExactly(1, 2, 5, 6)
    }

    @Test
    fun aConflictRunsTheMethodAgain() = test {
        val calls = AtomicInteger()

        val attempt = service.retried {
            insertTwo(1)
            if (calls.incrementAndGet() == 1) {
                client().sql("do 'begin raise serialization_failure; end'").await()
            }
            Transaction.current().awaitSingle().attempt()
        }

        assertThat(attempt).isEqualTo(2)
        assertThat(ids()).containsExactly(1, 2)
    }

    @Test
    fun cancellingTheCallerStopsTheMethodAndRollsBack() = test {
        val written = CompletableDeferred<Unit>()
        val stopped = CompletableDeferred<Unit>()
        val caller = launch {
            service.required {
                insertTwo(1)
                try {
                    written.complete(Unit)
                    awaitCancellation()
                } finally {
                    stopped.complete(Unit)
                }
            }
        }

        written.await()
        caller.cancelAndJoin()
        stopped.await()

        // It waits for the first transaction's end, and fails if that was a commit.
        insertTwo(1)
        assertThat(ids()).containsExactly(1, 2)
    }

    @Test
    fun aFlowEmitsOnlyWhatHasBeenCommitted() = test {
        val seen = mutableListOf<Int>()

        assertThat(service.held(inserting(1, 3)).map { ids().size }.toList()).containsExactly(4, 4)
        assertThrows<IllegalStateException> { service.held(inserting(5, 0)).toList(seen) }
        assertThrows<IllegalStateException> { inserting(7, 0).transactional(operator).toList(seen) }

        assertThat(seen).isEmpty()
        assertThat(ids()).containsExactly(1, 2, 3, 4)
    }

    @Test
    fun aSuspendingMethodAndItsFlowShareOneTransaction() = test {
        assertThat(service.heldLater { insertTwo(1).let { inserting(3) } }.toList()).containsExactly(3)
        assertThrows<IllegalStateException> { service.heldLater { insertTwo(5).let { inserting(7, 0) } }.toList() }

        assertThat(ids()).containsExactly(1, 2, 3, 4)
    }

    @Test
    fun executeAndAwaitCommitsOrRollsBack() = test {
        assertThat(operator.executeAndAwait { insertTwo(1) }).isOne()
        assertThrows<IllegalStateException> { operator.executeAndAwait { insertTwoAndFail(3) } }
        operator.executeAndAwait { transaction ->
            insertTwo(5)
            transaction.setRollbackOnly()
        }

        assertThat(ids()).containsExactly(1, 2)
    }
}
