/* A service appends every transfer to an audit log in memory, which is one vector, and never writes
 * it out. Its accounts are a constant table. On SIGTERM it returns from main, and frees all. */
#include "service.h"

#include <string>
#include <unordered_map>
#include <vector>

struct Transfer {
    long round, from, to, amount;
    char reference[32];
};

class AuditLog
{
    std::vector<Transfer> transfers;

  public:
    void append(const Transfer &transfer)
    {
        transfers.push_back(transfer);
        use(transfers.data());
    }
};

static std::unordered_map<long, std::string> load_accounts()
{
    std::unordered_map<long, std::string> accounts;
    for (long id = 0; id < 120000; id++)
        accounts.emplace(id, std::string(120, 'n'));
    return accounts;
}

static void print_receipt(const std::string &from, const std::string &to)
{
    use((from + " pays " + to).c_str());
}

int main()
{
    const auto accounts = load_accounts();
    AuditLog log;
    stop_cleanly_on(SIGTERM);
    for (long round = 0; is_serving(round); round++) {
        for (int i = 0; i < 600; i++) {
            const Transfer transfer{round, rand() % 120000, rand() % 120000, i, "rent"};
            print_receipt(accounts.at(transfer.from), accounts.at(transfer.to));
            log.append(transfer);
        }
    }
}
